"""The estimator for users' tables. docs/fit.md describes the method."""
