import math

import numpy as np
import pytest

from rgmcheck import InputError, solve
from rgmcheck.bounds import theorem1
from rgmcheck.checks import Setting, trial

from support import check, corrupt, cvxpy_solution, draw, run

ACTIVE = {"n": 300_000, "p": 2, "outliers": 1, "magnitude": 40, "sampler": "direct"}
HUGE = {"n": 13 * 10**12, "p": 5, "outliers": 3, "magnitude": 1e5}


def test_the_formulas_at_a_point_where_the_logarithm_is_ten():
    n, p, delta = 1000, 4, 8000 * math.exp(-10)
    assert theorem1.penalty(n, p, delta) == pytest.approx(6 * 0.2)
    found = theorem1.bounds(n, p, 9, delta, phi=0.5)
    assert found == pytest.approx((3 * 2112 * 36 * 0.1, 3 * 2112 * 9 * 0.2, 2112 * 0.6))


@pytest.mark.parametrize(
    ("sizes", "n"),
    [
        ((2, 1, 1), 15_214),
        ((5, 1, 1), 43_124),
        ((10, 5, 1), 513_666),
        ((5, 2, 40), 1_446_113),
        ((30, 10, 1), 3_555_152),
        ((5, 0, 1), math.ceil(40 + 16 * math.log(80))),
    ],
)
def test_smallest_n(sizes, n):
    assert theorem1.smallest_n(*sizes) == n
    assert all(each.holds for each in theorem1.hypotheses(n, *sizes))
    assert not all(each.holds for each in theorem1.hypotheses(n - 1, *sizes))


def test_the_printed_constant_is_three_times_c0():
    noise = 6 * (1 + 2**-1.5)
    assert math.ceil(520 * noise) == theorem1.constants()["C_0"].printed == theorem1.C0


def test_the_proved_constants():
    proved = {name: each.proved for name, each in theorem1.constants().items()}
    noise = 6 * (1 + 2**-1.5)
    expected = [8 / 3, 80, 240, 80 * noise, 8 * noise * 16 / 7, 48 * noise * 16 / 7]
    assert list(proved.values()) == pytest.approx(expected)
    assert check("theorem1.sharpened", 1).metrics["printed_constant"] == 650


@pytest.mark.parametrize("delta", [0, 1, -0.1, 2, math.nan])
def test_delta_must_be_a_probability(delta):
    with pytest.raises(InputError, match="delta must"):
        theorem1.penalty(100, 2, delta)


def test_the_measured_errors_match_cvxpy():
    values = {"n": 1500, "p": 2, "outliers": 1, "magnitude": 90, "model": "1"}
    sample = draw(0, Setting(**values), 0)
    _, _, Theta = cvxpy_solution(sample.X, 6 * math.sqrt(2 * math.log(6000 / 0.05) / 1500))
    Delta = Theta - sample.Theta
    expected = np.abs(Delta).sum(), np.linalg.norm(Delta, axis=1).sum(), np.linalg.norm(Delta)
    result = check("theorem1", 1, **values)
    assert [each.median_value for each in result.inequalities] == pytest.approx(expected, rel=1e-3)
    phi = np.diag(sample.model.Omega).min() ** -0.5
    limits = [phi * limit for limit in theorem1.bounds(1500, 2, 1)]
    assert [each.median_bound for each in result.inequalities] == pytest.approx(limits)


def test_supported_and_vacuous_where_theta_hat_is_zero():
    result = check("theorem1", 30, n=15_214, p=2, sampler="direct")
    assert (result.verdict, result.hypotheses_met, result.vacuous) == ("supported", True, True)
    assert result.metrics["theta_nonzero_rate"] == 0
    L = math.log(4 * 15_214 / 0.05)
    assert result.metrics["empirical_constant"] == pytest.approx(L**-0.5)


def test_supported_and_vacuous_where_theta_hat_is_not_zero():
    result = check("theorem1", 25, **ACTIVE)
    assert (result.verdict, result.hypotheses_met, result.vacuous) == ("supported", True, True)
    assert result.metrics["theta_nonzero_rate"] == 1
    assert 5.8 < result.metrics["empirical_constant"] < 6.6


def test_without_outliers_any_nonzero_row_is_a_violation(monkeypatch):
    assert check("theorem1", 30, n=200, outliers=0).verdict == "supported"
    corrupt(monkeypatch, Theta=lambda Theta: Theta + 1e-12)
    assert check("theorem1", 30, n=200, outliers=0).verdict == "refuted"


def test_replacement_is_outside_the_hypotheses():
    result = check("theorem1", 1, contamination="replacement")
    assert [each.name for each in result.hypotheses if not each.holds] == ["(C2)"]


def test_a_tighter_solve_moves_no_statistic(monkeypatch):
    usual = check("theorem1", 3, **ACTIVE)
    monkeypatch.setattr(trial, "solve", lambda *arguments: solve(*arguments, tol=1e-11))
    tight = check("theorem1", 3, **ACTIVE)
    for before, after in zip(usual.inequalities, tight.inequalities, strict=True):
        assert after.max_ratio == pytest.approx(before.max_ratio, rel=1e-5)


@pytest.mark.parametrize("claim", ["theorem1", "theorem1.sharpened"])
def test_not_vacuous_at_a_huge_n_where_the_zero_estimator_is_refuted(monkeypatch, claim):
    result = check(claim, 50, **HUGE)
    assert (result.verdict, result.vacuous) == ("supported", False)
    assert result.params["sampler"] == "compressed"
    assert 6 < result.metrics["empirical_constant"] < 6.3
    assert result.metrics["zero_estimator_violation_rate"] == 1
    corrupt(monkeypatch, Theta=np.zeros_like)
    assert check(claim, 50, **HUGE).verdict == "refuted"


def test_the_slack_budget_runs_from_the_measured_constant_to_the_printed_one():
    results = run(["theorem1", "slack-budget"], 1, **ACTIVE)
    theorem, budget = results.checks
    assert budget.verdict == "supported"
    table = next(table for table in results.tables if table.id == "slack-budget")
    levels, factors = [row[2] for row in table.rows], [row[3] for row in table.rows[1:]]
    assert levels[0] == pytest.approx(4224 * theorem.inequalities[2].max_ratio)
    assert levels[-3:] == pytest.approx([649.7, 1137, 4224], rel=1e-4)
    assert levels[0] * math.prod(factors) == pytest.approx(4224)
    assert min(factors) > 1 - 1e-6


def test_the_slack_budget_fails_on_a_wrong_solution(monkeypatch):
    corrupt(monkeypatch, Theta=lambda Theta: 5 * Theta)
    assert check("slack-budget", 1, **ACTIVE).verdict == "refuted"
