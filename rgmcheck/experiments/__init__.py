"""The paper's comparison of estimators."""
