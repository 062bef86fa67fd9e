"""Lemmas 9 to 12 and the event E."""

from math import log, sqrt

import numpy as np
import pytest
from scipy import stats

from rgmcheck.checks import Setting

from support import check, draw, run

EVENTS = [
    "lemma9.first",
    "lemma9.first.corrected",
    "lemma9.second",
    "lemma10",
    "lemma11.first",
    "lemma11.second",
    "lemma12",
    "event-e",
]


def test_values_and_bounds_against_explicit_projectors():
    n, p, o, M, d = 150, 4, 3, 2.0, 0.1
    values = {"n": n, "p": p, "outliers": o, "magnitude": M, "delta": d, "model": "3"}
    sample = draw(0, Setting(**values), 0)
    X, eps = sample.X, sample.epsilon

    def projector(A):
        return A @ np.linalg.pinv(A)

    N = np.column_stack([(np.eye(n) - projector(np.delete(X, j, 1))) @ eps[:, j] for j in range(p)])
    D = (N**2).sum(axis=0)
    alpha = np.abs(projector(X)).max()
    whitened = sqrt(np.linalg.eigvals(X.T @ X @ sample.model.Omega).real.min())
    L, k = log(2 * n * p / d), n - p + 1
    floor = k - 2 * sqrt(k * log(2 * p / d))
    root = ((1 + M) * sqrt(p) + sqrt(2 * log(2 * n / d))) / (
        sqrt(n - o) - sqrt(p) - sqrt(2 * log(4 / d))
    )
    lemma11 = [
        (alpha, (8 * (1 + M) ** 2 * p + 16 * log(2 * n / d)) / (n - o)),
        (whitened, sqrt(n - o) / 2),
    ]
    lemma12 = [(np.linalg.norm(eps, axis=0).max(), sqrt(n) + sqrt(2 * log(p / d)))]
    expected = [
        [((N**2 / D).max(), 2 * L / floor)],
        [((N**2 / D).max(), 2 * L / floor)],
        [((N**2 / D).max(), 4 * L / n)],
        [(np.linalg.norm(X, -2), sqrt(n - o) - sqrt(p) - sqrt(2 * log(2 / d)))],
        [(alpha, root**2)],
        lemma11,
        lemma12,
        [(np.abs(N).max(), sqrt(2 * L)), (D.min(), floor), *lemma11, *lemma12],
    ]
    for result, pairs in zip(run(EVENTS, 1, **values).checks, expected, strict=True):
        found = [(each.median_value, each.median_bound) for each in result.inequalities]
        np.testing.assert_allclose(found, pairs, rtol=1e-10, err_msg=result.claim)
        assert result.allowed == pytest.approx(3 * d if result.claim == "event-e" else d)


@pytest.mark.parametrize("claim", EVENTS)
def test_supported_as_printed_and_refuted_when_tightened(claim):
    result = check(claim, 100, n=400)
    assert (result.verdict, result.vacuous) == ("supported", False)
    tighten = 1.2 / result.metrics["empirical_constant"] * result.metrics["printed_constant"]
    assert check(claim, 100, n=400, tighten=tighten).verdict == "refuted"


def test_lemma9_first_is_false_where_its_denominator_is_negative():
    printed, corrected = run(["lemma9.first", "lemma9.first.corrected"], 50, n=20, p=5).checks
    assert (printed.verdict, printed.violations, printed.erratum) == ("refuted", 50, True)
    assert corrected.verdict == "out-of-scope"
    just_inside = check("lemma9.first.corrected", 100, n=26, p=5)
    assert (just_inside.verdict, just_inside.vacuous) == ("supported", True)


@pytest.mark.parametrize(
    ("claim", "values"),
    [
        ("lemma9.first", {"n": 4, "p": 5}),
        ("lemma9.second", {"n": 110}),
        ("lemma10", {"model": "1"}),
        ("lemma11.first", {"contamination": "replacement"}),
        ("lemma11.second", {"n": 111}),
        ("event-e", {"n": 111}),
        ("event-e", {"n": 3, "p": 8}),
    ],
)
def test_out_of_scope_is_still_measured(claim, values):
    result = check(claim, 3, **values)
    assert (result.verdict, result.failed) == ("out-of-scope", 0)


def assert_frequency(result, probability):
    assert 0.05 < probability < 0.95
    assert stats.binomtest(result.violations, result.replicates, probability).pvalue > 0.001


def test_lemma12_has_its_exact_frequency():
    result = check("lemma12", 4000, n=50, p=5, tighten=1.25)
    exact = 1 - stats.chi2.cdf(((sqrt(50) + sqrt(2 * log(100))) / 1.25) ** 2, 50) ** 5
    assert result.metrics["exact_rate"] == pytest.approx(exact)
    assert_frequency(result, exact)
    assert "exact_rate" not in check("lemma12", 1, model="1").metrics


def test_lemma10_has_its_exact_frequency_in_one_dimension():
    """With one outlier of size 3, sigma_min^2 is noncentral chi-square."""
    result = check("lemma10", 4000, n=50, p=1, magnitude=3, tighten=2.2)
    bound = 2.2 * (7 - 1 - sqrt(2 * log(40)))
    assert_frequency(result, stats.ncx2.cdf(bound**2, 50, 9))


@pytest.mark.parametrize("claim", ["lemma9.second", "lemma11.first"])
def test_the_largest_share_has_its_exact_frequency_in_one_dimension(claim):
    """Each share is Beta(1/2, (n - 1)/2), and at most one of them can exceed 1/2."""
    values = {"n": 8, "p": 1, "outliers": 0}
    printed = check(claim, 1, **values).inequalities[0].median_bound
    result = check(claim, 4000, tighten=printed / 0.55, **values)
    assert_frequency(result, 8 * stats.beta.sf(0.55, 0.5, 3.5))
