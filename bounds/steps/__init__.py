"""The steps of the paper's proofs: its deterministic lemmas, its propositions and its remark."""
