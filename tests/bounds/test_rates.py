"""Theorem 2 and Lemmas 7 and 8."""

from dataclasses import replace
from math import log, sqrt

import numpy as np
import pytest

from rgmcheck import estimate, solve
from rgmcheck.checks import Measurement, Setting

from support import CLAIMS, check, draw, run

PRINTED = ["theorem2", "lemma7", "lemma8", "lemma8.first"]
CORRECTED = [f"{claim}.corrected" for claim in PRINTED]
PATH = {"n": [30, 300, 3000], "p": 12, "outliers": 0}


def test_errors_and_rates_are_the_printed_ones():
    n, p, o, M = 4000, 4, 2, 3.0
    values = {"n": n, "p": p, "outliers": o, "magnitude": M, "model": "1"}
    sample = draw(0, Setting(**values), 0)
    solution = solve(sample.X, 6 * sqrt(p * log(2 * n * p * n) / n))
    found, Omega = estimate(sample.X, solution), sample.model.Omega
    most, least = np.linalg.norm(Omega, 2), np.linalg.norm(Omega, -2)
    rho, first, noise = sqrt(most / least), M * o * p * log(n) / n, sqrt(log(n) / n)
    diagonal = found.omega / np.diag(Omega)
    expected = [
        (np.linalg.norm(found.Omega - Omega), most**2 / least * (first + p * noise)),
        (np.linalg.norm(solution.B - sample.B), rho * (first + p * noise)),
        (np.linalg.norm(diagonal - 1), rho * first + sqrt(p) * noise),
        (diagonal.max(), 1),
        (np.linalg.norm(diagonal - 1), rho * first + sqrt(p) * noise + p**1.5 / n),
    ]
    checks = run([*PRINTED, "lemma8.corrected"], 1, **values).checks
    np.testing.assert_allclose(
        [(c.points[0].median_error, c.points[0].rate) for c in checks], expected
    )
    assert [c.allowed * n for c in checks] == pytest.approx([5, 5, 4, 4, 4])
    assert {c.verdict for c in checks} == {"inconclusive"}


def test_the_rates_are_supported_along_n():
    assert {c.verdict for c in run(PRINTED + CORRECTED, 100, **PATH).checks} == {"supported"}


def test_each_is_refuted_with_a_wrong_rate():
    def too_fast(claim):
        def measure(trial, s):
            (right,) = claim.measure(trial, s).inequalities
            return Measurement([replace(right, bound=right.bound / s.n)])

        return replace(claim, measure=measure)

    checks = run([too_fast(CLAIMS[claim]) for claim in PRINTED + CORRECTED], 30, **PATH).checks
    assert {(c.verdict, c.erratum) for c in checks} == {("refuted", False)}


def test_without_outliers_the_hypotheses_admit_p_equal_to_n():
    claims = ["theorem2", "lemma8.first", "theorem2.corrected"]
    checks = run(claims, 150, n=[4, 16, 64], p="n", outliers=0).checks
    assert [c.verdict for c in checks] == ["refuted", "refuted", "out-of-scope"]
    assert not any(c.findings for c in checks)


def test_lemma8_misses_a_bias_that_its_correction_has():
    values = {"n": [130, 400, 1200], "p": "n^0.84", "outliers": 0}
    printed, corrected = run(["lemma8", "lemma8.corrected"], 15, **values).checks
    assert (printed.erratum, corrected.verdict) == (True, "supported")


def test_a_saturated_error_is_out_of_scope_and_no_refutation():
    assert check("theorem2", 2, n=[100, 400, 1600], magnitude=1000).verdict == "out-of-scope"
