"""The settings at which the claims are tested when the user names none."""

from rgmcheck.checks import Grid

_EVENTS = ["lemma9", "lemma10", "lemma11", "lemma12", "event-e"]
_CORRELATED_EVENTS = ["lemma9", "lemma11", "lemma12", "event-e"]

QUICK = (
    # Theorem 1: no outliers; too small for its hypotheses; Theta-hat zero; Theta-hat not zero.
    Grid(["theorem1"], {"n": 500, "p": 2, "outliers": [0, 1]}),
    Grid(["theorem1"], {"n": 15_214, "p": 2}),
    Grid(["theorem1"], {"n": 43_124, "p": 5, "model": "1", "contamination": "worst"}),
    Grid(["theorem1", "event-e"], {"n": 300_000, "p": 2, "magnitude": 40}),
    # The events: the erratum's witness, the smallest n that E allows, and a correlated sample.
    Grid(["lemma9.first"], {"n": 20, "p": 5}),
    Grid(_EVENTS, {"n": 112, "p": 5}),
    Grid(_CORRELATED_EVENTS, {"n": 2000, "p": 20, "outliers": 50, "magnitude": 2, "model": "3"}),
    Grid(["lemma10"], {"n": 2000, "p": 20, "outliers": 50, "magnitude": 2}),
    Grid(["chi2-tails"], {"n": [1, 200, 10**12], "delta": [0.05, 1e-100]}),
    Grid(["gaussian-tail"], {"delta": [0.05, 1e-10, 1e-100]}),
)
