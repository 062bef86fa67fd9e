"""The lower bounds, the zero estimator, large outliers and the models."""

from dataclasses import replace
from math import sqrt

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from rgmcheck import precision_model
from rgmcheck.bounds.discussion import lower_bound, models, zero_estimator

from support import check, corrupt, run


def central(cell):
    return cell[0] if isinstance(cell, tuple) else cell


@pytest.mark.parametrize("a", [0.1, 0.7518, 3.0])
def test_the_bayes_risk_is_the_integral_of_the_least_posterior_loss(a):
    def least_loss(x):
        return a * min(stats.norm.pdf(x - a), stats.norm.pdf(x + a))

    assert lower_bound.constant(a) == pytest.approx(
        integrate.quad(least_loss, -12, 12, points=[0])[0]
    )


def test_the_hardest_magnitude():
    best = optimize.minimize_scalar(lambda a: -lower_bound.constant(a), bounds=(0, 3))
    assert best.x == pytest.approx(lower_bound.HARDEST, abs=1e-4)
    assert -best.fun == pytest.approx(0.34, abs=1e-3)


@pytest.mark.parametrize("sampler", ["direct", "compressed"])
def test_the_simulated_bayes_rule_has_that_risk(sampler):
    assert check("lower-bound.bayes", 300, n=200, sampler=sampler).verdict == "supported"


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_wrong_bayes_risk_is_refuted(monkeypatch, factor):
    right = lower_bound.constant
    monkeypatch.setattr(lower_bound, "constant", lambda a: factor * right(a))
    assert check("lower-bound.bayes", 100).verdict == "refuted"


def test_no_estimator_gets_under_the_lower_bound():
    results = run(["lower-bound"], 100, n=[10**8, 10**10], p=[4, 16], outliers=[2, 8])
    assert {c.verdict for c in results.checks} == {"supported"}
    oracle = results.checks[0].metrics["mean: oracle, (1,1) norm"]
    assert oracle == pytest.approx(8 * sqrt(2 / np.pi) / 1e4, rel=0.1)
    risks, exponents = results.tables
    assert all(row[2] < central(risk) < row[7] for row in risks.rows for risk in row[3:7])
    lower = [row[2:] for row in exponents.rows if row[1] == "lower bound"]
    assert lower == [[-0.5, 1, 1], [-0.5, 0.5, 1], [-0.5, 0.5, 0.5]]
    assert check("lower-bound", 100, tighten=3.0).verdict == "refuted"


def test_the_upper_bound_is_not_tabulated_outside_its_hypotheses():
    assert run(["lower-bound"], 2, n=100).tables[0].rows[0][-1] is None


def test_the_bound_beats_the_zero_estimator_only_at_a_huge_n(monkeypatch):
    assert zero_estimator.crossover(2, 1, 0.05) == pytest.approx(1.55e11, rel=0.005)
    before, after = run(["zero-estimator"], 40, n=[10**11, 2 * 10**11]).checks
    assert [(c.verdict, c.vacuous) for c in (before, after)] == [
        ("supported", True),
        ("supported", False),
    ]
    assert after.metrics["zero_estimator_error"] == pytest.approx(1 / 12)
    corrupt(monkeypatch, Theta=np.zeros_like)
    assert check("zero-estimator", 40).verdict == "refuted"


def test_the_estimator_breaks_down_at_large_magnitudes():
    results = run(["large-outliers"], 100, magnitude=[1e2, 1e3, 1e6])
    assert [c.verdict for c in results.checks] == ["out-of-scope", "out-of-scope", "supported"]
    small, middle, large = (central(row[2]) / central(row[3]) for row in results.tables[0].rows)
    assert middle < small / 5 < 0.1
    assert large == pytest.approx(1)
    assert check("large-outliers", 20, tighten=2.5).verdict == "refuted"


@pytest.mark.parametrize(
    "spoil", [lambda Omega: 1.001 * Omega, lambda Omega: Omega - np.eye(len(Omega))]
)
def test_models(monkeypatch, spoil):
    assert [c.verdict for c in run(["models"]).checks] == ["supported"] * 4
    model = precision_model(1, 30)
    monkeypatch.setattr(
        models, "precision_model", lambda *_: replace(model, Omega=spoil(model.Omega))
    )
    assert check("models", model="1").verdict == "refuted"
