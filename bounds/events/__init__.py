"""The events of high probability on which the proofs rest."""
