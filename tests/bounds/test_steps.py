"""The deterministic steps of the proofs, and Remark 1."""

from math import log, sqrt

import numpy as np
import pytest

from rgmcheck import solve
from rgmcheck.checks import Setting

from support import check, corrupt, draw, run

STEPS = [
    *(f"lemma{k}" for k in (1, 2, 3, 4, 5, 6, 13, 14, 15)),
    "lemma7.first",
    "proposition2",
]
SMALL = {"n": 400, "p": 3, "outliers": 2, "magnitude": 12, "model": "3", "contamination": "random"}


@pytest.mark.parametrize(
    "values",
    [
        SMALL,
        {"n": 300, "p": 1},
        {"outliers": 0},
        {"n": 128, "p": 2, "magnitude": 1e5, "model": "1", "contamination": "signs"},
        {"n": 300, "p": 6, "outliers": 30, "magnitude": 100, "contamination": "random"},
        {"n": 12, "p": 10, "model": "1", "contamination": "replacement"},
    ],
)
def test_every_step_holds(values):
    assert {result.verdict for result in run(STEPS, 15, **values).checks} == {"supported"}


@pytest.mark.parametrize("claim", [*STEPS, "proposition1"])
def test_every_step_fails_on_a_corrupted_solution(monkeypatch, claim):
    """Lemma 5 holds for any Delta, so there the bound is tightened as well."""
    if claim == "lemma7.first":
        corrupt(monkeypatch, B=lambda B: B + 1)
    else:
        corrupt(monkeypatch, Theta=lambda Theta: Theta + 1e3 * np.eye(*Theta.shape))
    result = check(claim, 5, tighten=1e3 if claim == "lemma5" else 1.0)
    assert result.verdict == "refuted"
    assert result.witness_replicate is not None


def test_lemma2_notices_an_error_of_a_tenth_of_a_percent(monkeypatch):
    corrupt(monkeypatch, Theta=lambda Theta: 1.001 * Theta)
    assert check("lemma2", 5).verdict == "refuted"


def test_proposition1_is_tested_only_where_its_premise_holds():
    met = check("proposition1", 5)
    assert (met.verdict, met.metrics["theta_nonzero_rate"]) == ("supported", 1)
    assert check("proposition1", 5, n=500).verdict == "out-of-scope"


def ratio(result):
    return result.inequalities[-1].max_ratio


def test_the_first_proof_against_explicit_projectors():
    sample = draw(0, Setting(**SMALL), 0)
    X, xi, n = sample.X, sample.xi, 400
    Z = [np.eye(n) - np.delete(X, j, 1) @ np.linalg.pinv(np.delete(X, j, 1)) for j in range(3)]

    def project(M):
        return np.column_stack([Z[j] @ M[:, j] for j in range(3)])

    lam = 3 * np.linalg.norm(project(xi) / np.linalg.norm(project(xi), axis=0), axis=1).max()
    solution = solve(X, lam)
    assert solution.Theta.any()
    Delta = solution.Theta - sample.Theta
    rows, noise = np.linalg.norm(Delta, axis=1).sum(), np.linalg.norm(xi, axis=0).max()
    alpha = np.abs(X @ np.linalg.pinv(X)).max()
    lemma6, lemma7, proposition1 = run(
        ["lemma6", "lemma7.first", "proposition1"], 1, **SMALL
    ).checks
    right = 14 * lam / 3 * noise * rows + (lam * rows) ** 2
    assert ratio(lemma6) == pytest.approx((project(Delta) ** 2).sum() / right, rel=1e-4)
    right = sqrt(alpha) * rows + sqrt(3) * np.linalg.norm(xi - project(xi), axis=0).max()
    left = np.linalg.norm(solution.B - sample.B) * np.linalg.norm(X, -2) / sqrt(n)
    assert ratio(lemma7) == pytest.approx(left / right, rel=1e-4)
    limits = [each.median_bound / (lam * noise) for each in proposition1.inequalities]
    assert limits == pytest.approx([140 * sqrt(2), 520 * 2, 520 * 2 * sqrt(3)])


def test_the_second_proof_against_the_printed_formulas():
    sample = draw(0, Setting(**SMALL), 0)
    Xn, eps, I = sample.X / 20, sample.epsilon, np.setdiff1d(range(400), sample.O)
    norms = np.linalg.norm(eps[I], axis=0)
    columns = max(np.abs(np.delete(Xn[I], j, 1).T @ eps[I, j]).max() / norms[j] for j in range(3))
    rows = np.linalg.norm(eps / norms, axis=1).max()
    lemma15, first = run(["lemma15", "proposition3.i"], 1, **SMALL).checks
    assert [each.median_value for each in first.inequalities] == pytest.approx(
        [3 * columns, 3 * rows]
    )
    assert first.inequalities[0].median_bound == pytest.approx(6 * sqrt(log(2400 / 0.05) / 398))

    lam = 3 * max(columns, rows)
    solution = solve(sample.X, lam, 1.0)
    Delta_B, Delta_Theta = solution.B - sample.B, solution.Theta - sample.Theta
    Delta_Theta[sample.O] -= sample.xi[sample.O]
    r = np.abs(Delta_B[sample.B != 0]).sum() + np.linalg.norm(Delta_Theta[sample.O], axis=1).sum()
    right = 8 * lam * np.linalg.norm(sample.xi[I], axis=0).max() * r + 9 * lam**2 * r**2
    left = np.linalg.norm(Xn @ Delta_B - Delta_Theta) ** 2
    assert ratio(lemma15) == pytest.approx(left / right, rel=1e-4)


def test_the_first_display_of_remark1_fails_with_unequal_variances():
    claims = ["remark1", "remark1.corrected"]
    printed, corrected = run(claims, 60, n=50, p=2, outliers=2, magnitude=1).checks
    assert (printed.erratum, corrected.verdict) == (True, "supported")
    unit, unequal = printed.inequalities
    assert (unit.violations, 10 < unequal.violations < 40) == (0, True)
    assert 1.001 < unequal.max_ratio < 1.1


def test_the_second_display_holds_for_the_error_but_not_for_every_matrix():
    claims = [f"remark1.raskutti{suffix}" for suffix in ("", ".uniform", ".corrected")]
    verdicts = [result.verdict for result in run(claims, 100, n=5000, p=1).checks]
    assert verdicts == ["supported", "refuted", "supported"]


@pytest.mark.parametrize(
    "claim",
    [
        "remark1.corrected",
        "remark1.raskutti",
        "remark1.raskutti.corrected",
        "remark1.sharper",
    ],
)
def test_remark1_fails_when_tightened(claim):
    assert check(claim, 80, n=300).verdict == "supported"
    assert check(claim, 20, n=300, tighten=10.0).verdict == "refuted"
