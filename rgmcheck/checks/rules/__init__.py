"""How each kind of claim gets its verdict: by a frequency, by means, or by growth along a path."""
