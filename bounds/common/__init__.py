"""What several statements share: hypotheses, constants, and quantities on one sample."""
