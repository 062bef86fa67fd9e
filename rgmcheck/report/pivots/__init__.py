"""One claim's results by any of its keys: what is selected, and how it becomes a table."""
