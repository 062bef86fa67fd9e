"""The estimators with which the paper compares its own."""
