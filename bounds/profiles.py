"""The settings at which the claims are tested when the user names none.

A claim that no grid names is tested at its defaults. At delta = 0.05, a profile's family-wise
confidence needs about 200 replicates to support a claim; fewer are used only where the allowed rate
is higher or zero, or where the aim is a refutation or a curve.
"""

from rgmcheck.checks import Grid

_THEOREM1 = ["theorem1", "theorem1.sharpened"]
_THEOREM3 = ["theorem3*", "proposition3.ii*"]
_STEPS = ["lemma[1-6]", "lemma7.first", "proposition2", "lemma1[3-5]"]
_RATES = ["theorem2", "lemma7", "lemma8", "lemma8.first"]
_CORRECTED_RATES = [f"{claim}.corrected" for claim in _RATES]
_CORRELATED_EVENTS = ["lemma9*", "lemma11*", "lemma12", "event-e"]
_EVENTS = [*_CORRELATED_EVENTS, "lemma10"]
_MODELS = ["1", "2", "3", "4"]

QUICK = (
    # Theorem 1: no outliers; too small for its hypotheses; Theta-hat zero; Theta-hat not zero;
    # the zero estimator fails; and the worst contamination at such a size.
    Grid(["theorem1"], {"n": 500, "p": 2, "outliers": [0, 1]}, 100),
    Grid(["theorem1"], {"n": 15_214, "p": 2, "sampler": "direct"}, 100),
    Grid(
        ["theorem1", "event-e"], {"n": 300_000, "p": 2, "magnitude": 40, "sampler": "direct"}, 100
    ),
    Grid(_THEOREM1, {"n": 13 * 10**12, "p": 5, "outliers": 3, "magnitude": 10**5}),
    Grid(["theorem1"], {"n": 10**14, "p": 5, "outliers": 3}, search=True),
    Grid(["slack-budget"], {}, 40),
    # The rates: in n, p, |O| and M_E, and along the errata's paths.
    Grid(_RATES + _CORRECTED_RATES, {}, 600),
    Grid(_RATES[:3], {"n": 6000, "p": [8, 16, 32, 64]}, 150),
    Grid(_RATES[:3], {"n": 10**5, "p": 2, "outliers": [2, 4, 8, 16], "magnitude": 20}, 80),
    Grid(_RATES[:3], {"n": 10**5, "p": 2, "magnitude": [50, 100, 200, 400]}, 80),
    Grid(
        ["theorem2", "lemma7", "lemma8.first"], {"n": [16, 64, 256], "p": "n", "outliers": 0}, 400
    ),
    Grid(
        ["lemma8", "lemma8.corrected", "theorem2.corrected"],
        {"n": [250, 500, 1000, 2000], "p": "n^0.8", "outliers": 0},
        40,
    ),
    # Theorem 3: sampled row by row; where the zero estimator fails; the counterexample.
    Grid(_THEOREM3, {"n": 150_000, "p": 2, "sampler": "direct"}, 100),
    Grid(_THEOREM3, {"n": 10**13, "p": 2, "magnitude": 10**5}, 200),
    Grid(["theorem3", "proposition3.ii"], {"n": 10**9, "p": 2000}),
    Grid(["residual-collapse"], {}, 10),
    Grid(["proposition3.i", "proposition3.i.corrected"], {"n": 200, "p": [10, 60]}),
    Grid(["compatibility*"], {"n": [50, 500, 5000], "p": [2, 5, 20]}, 200),
    Grid(["compatibility*"], {"n": [50, 500, 5000], "p": 150}, 10),
    Grid(["compatibility*"], {"n": 500, "p": 20, "model": "1"}, 20),
    # The deterministic steps, on independent and on correlated columns.
    Grid(_STEPS, {"model": ["identity", "3"]}, 100),
    Grid(["proposition1"], {}, 100),
    Grid(["remark1", "remark1.corrected"], {"n": 200, "p": 2, "outliers": 2, "magnitude": 1}, 100),
    Grid(["remark1", "remark1.corrected", "remark1.sharper"], {"outliers": 1}, 100),
    Grid(["remark1.raskutti*"], {"n": 10_000, "p": 1}),
    # The events: the erratum's witness, the smallest n that E allows, and a correlated sample.
    Grid(["lemma9.first"], {"n": 20, "p": 5}),
    Grid(_EVENTS, {"n": 112, "p": 5}),
    Grid(_CORRELATED_EVENTS, {"n": 2000, "p": 20, "outliers": 50, "magnitude": 2, "model": "3"}),
    Grid(["chi2-tails"], {"n": [1, 200, 10**12], "delta": [0.05, 1e-100]}),
    Grid(["gaussian-tail"], {"delta": [0.05, 1e-100]}),
    # The discussion.
    Grid(["lower-bound"], {"n": [10**8, 10**10], "p": 4, "outliers": 4}, 200),
    Grid(["lower-bound"], {"p": [4, 16], "outliers": [4, 16]}, 200),
    Grid(["zero-estimator"], {"n": [10**8, 10**12]}, 100),
    Grid(["large-outliers"], {"magnitude": [1, 10, 100, 10**3, 10**4, 10**5]}, 20),
    Grid(["large-outliers"], {"magnitude": 10**6}, 200),
)

FULL = (
    Grid(
        _THEOREM1,
        {"n": 43_124, "p": 5, "model": _MODELS, "contamination": "worst", "sampler": "direct"},
    ),
    Grid(_THEOREM1, {"n": 300_000, "p": 2, "magnitude": 40, "sampler": ["direct", "compressed"]}),
    Grid(_THEOREM1, {"n": 10**11, "p": 2, "magnitude": 24_900}, 2000),
    Grid(
        _THEOREM1,
        {"n": [10**13, 10**14], "p": [2, 10], "outliers": [1, 5], "magnitude": 40_000},
        2000,
    ),
    Grid(_THEOREM1, {"n": [10**7, 10**14], "p": [2, 10], "outliers": 5}, 2000, search=True),
    Grid(["slack-budget"], {"n": 10**6, "p": 3, "magnitude": 40, "model": "1"}, 100),
    Grid(
        _RATES + _CORRECTED_RATES,
        {"n": [1000, 8000, 64_000, 512_000], "model": ["identity", "1"]},
        300,
    ),
    Grid(_CORRECTED_RATES, {"n": [2000, 16_000, 128_000], "p": "n^0.3", "outliers": "n^0.1"}, 200),
    Grid(_RATES[:3], {"n": 10**6, "p": 2, "outliers": [20, 40, 80, 160], "magnitude": 20}, 60),
    Grid(_RATES[:3], {"n": 10**6, "p": 2, "magnitude": [200, 600, 1800]}, 60),
    Grid(
        ["theorem2", "lemma7", "lemma8.first"], {"n": [50, 200, 800], "p": "n", "outliers": 0}, 400
    ),
    Grid(
        ["lemma8", "lemma8.corrected"],
        {"n": [250, 1000, 4000], "p": "n^0.8", "outliers": 0},
        40,
    ),
    Grid(_THEOREM3, {"n": 10**13, "p": 3, "outliers": 2}, 1000, search=True),
    Grid(_THEOREM3, {"n": 10**6, "p": 3, "model": "3", "sampler": "direct"}, 200),
    Grid(["theorem3", "proposition3.ii"], {"n": [10**10, 10**12], "p": [2000, 5000]}),
    Grid(["residual-collapse"], {"n": 200, "p": 700}, 40),
    Grid(["proposition3.i", "proposition3.i.corrected"], {"n": 200, "p": [5, 20, 30]}, 4000),
    Grid(["compatibility*"], {"n": 50_000, "p": [2, 5, 20]}, 250),
    Grid(["compatibility*"], {"n": 50_000, "p": 150}, 10),
    Grid(["compatibility*"], {"n": [50, 500, 5000], "p": [2, 5, 20], "model": "1"}, 250),
    Grid(_STEPS, {"n": 300, "p": 8, "outliers": 10}, 1000, search=True),
    Grid(["remark1.corrected", "remark1.sharper"], {"n": 300, "p": 8}, 1000, search=True),
    Grid(["remark1.raskutti*"], {"n": 100_000, "p": [1, 3]}),
    Grid(_EVENTS, {"n": 400, "p": 10, "outliers": 20}, 4000, search=True),
    Grid(_EVENTS, {"n": 5000, "p": 5, "delta": [0.01, 0.3]}, 4000),
    Grid(["chi2-tails"], {"n": [2, 30, 10**5], "delta": [0.5, 1e-10]}),
    Grid(["gaussian-tail"], {"delta": [0.9, 0.5, 1e-10]}),
    Grid(["lower-bound"], {"p": 4, "outliers": 4, "magnitude": 0.1}),
    Grid(["lower-bound.bayes"], {"magnitude": [0.1, 1]}, 2000),
    Grid(["zero-estimator"], {"n": [10**6, 10**10, 10**14]}),
    Grid(["large-outliers"], {"magnitude": [30, 3000, 30_000, 300_000, 10**7]}, 250),
    Grid(["models"], {"p": [2, 10, 30, 50, 100]}),
    *QUICK,
)
