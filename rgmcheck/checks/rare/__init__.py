"""Estimating a tiny probability of violation by multilevel splitting. See docs/rare.md."""
