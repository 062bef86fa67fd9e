"""One claim's results as curves or as a map, for `rgmcheck plot` and for the report alike."""
