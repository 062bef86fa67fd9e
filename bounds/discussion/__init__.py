"""What the paper says beside its theorems: lower bounds, examples and its models."""
