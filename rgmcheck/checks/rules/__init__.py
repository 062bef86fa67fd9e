"""How each kind of claim gets its verdict: by a frequency, by means, by pairs, or by growth."""
