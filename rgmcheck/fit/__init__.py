"""Fitting a user's table: the method, its stored record, and its page."""
