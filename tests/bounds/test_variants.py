"""Another penalty, rows of another law, and an adversary."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rgmcheck as package
from rgmcheck import InputError
from rgmcheck.bounds.variants import variant
from rgmcheck.checks import SimulatedClaim

from support import CLAIMS, check, run


def test_the_constant_follows_lam_factor():
    three, six = run(["theorem1"], 60, n=10**13, magnitude=1000, lam_factor=[3, 6]).checks
    printed = check("theorem1", 60, n=10**13, magnitude=1000)
    assert [c.metrics["empirical_constant"] for c in (three, six)] == pytest.approx([3, 6], abs=0.2)
    assert (three.verdict, three.params["sampler"]) == ("out-of-scope", "compressed")
    assert (six.verdict, six.inequalities) == ("supported", printed.inequalities)
    assert "lam_factor" not in printed.params


@pytest.mark.parametrize(("claim", "n"), [("theorem2", 500), ("theorem3", 10**13)])
def test_the_other_theorems_take_it_too(claim, n):
    low, printed = run([claim], 3, n=n, magnitude=30, lam_factor=[4, 6]).checks
    assert (low.hypotheses_met, printed.hypotheses[-1].holds) == (False, True)
    assert (low.points, low.inequalities) != (printed.points, printed.inequalities)


def test_a_small_factor_gets_no_compressed_sample_and_no_counterexample():
    assert check("theorem1", 2, n=20_000, lam_factor=0.5).params["sampler"] == "direct"
    assert check("theorem1", 2, n=10**13, lam_factor=0.5).replicates == 0
    assert not check("theorem3", 2, n=10**9, p=2000, lam_factor=5).inequalities
    with pytest.raises(InputError, match="lam_factor must be positive"):
        check("theorem1", lam_factor=0)


def student(rng, shape, s):
    return rng.standard_t(s.df, shape) * np.sqrt((s.df - 2) / s.df)


def test_heavy_tails_refute_a_gaussian_lemma():
    claim = variant("lemma9.second", "heavy", rows=student, defaults={"df": 3.0, "n": 500})
    heavy, light = run([claim], 150, df=[3, 1000]).checks
    assert (heavy.verdict, light.verdict) == ("refuted", "supported")


@pytest.mark.parametrize(
    "name", [x for x, c in CLAIMS.items() if isinstance(c, SimulatedClaim) and not c.adjust]
)
def test_every_claim_has_variants(name):
    claim = variant(name, "new", rows=student, defaults={"df": 9.0})
    result = check(claim, 1, n=300)
    assert (result.replicates, result.failed, "exact_rate" in result.metrics) == (1, 0, False)


@pytest.mark.parametrize("name", ["theorem1", "theorem3", "lemma12"])
def test_a_theorem_takes_a_draw(name):
    def draw(rng, s):
        return package.draw_sample(s.n, s.p, s.outliers, s.magnitude, seed=rng)

    result = check(replace(CLAIMS[name], draw=draw), 2, n=300)
    assert (result.failed, "exact_rate" in result.metrics) == (0, False)


def test_an_adversary_sees_the_data_and_keeps_to_its_budget():
    def along_own_row(rng, Y, O, s):
        return s.share * s.magnitude * s.p**0.5 * Y[O] / np.linalg.norm(Y[O], axis=1, keepdims=True)

    claim = variant("theorem1", "adverse", adversary=along_own_row, defaults={"share": 1.0})
    within, beyond = run([claim], 40, magnitude=2.5, share=[1, 1.1]).checks
    assert (within.verdict, "contamination" in within.params) == ("supported", False)
    assert "exceed the magnitude of 2.5" in beyond.failures[0].cause


def test_rows_of_another_law_get_the_models_covariance():
    def uniform(rng, shape):
        return rng.uniform(-(3**0.5), 3**0.5, shape)

    sample = package.draw_sample(50_000, 3, 2, model=1, rows=uniform, seed=0)
    np.testing.assert_allclose(np.cov(sample.Y.T), sample.model.Sigma, atol=0.02)
    assert stats.kurtosis(sample.Y @ sample.model.Omega_root) == pytest.approx(-1.2, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "t"}, "rows must be a function"),
        ({"rows": lambda rng, shape: np.ones(3)}, r"shape \(5, 2\)"),
        ({"rows": lambda rng, shape: np.full(shape, np.nan)}, "not finite"),
        ({"contamination": lambda rng, Y, O: Y}, r"shape \(1, 2\)"),
    ],
)
def test_what_the_functions_return_is_checked(options, message):
    with pytest.raises(InputError, match=message):
        package.draw_sample(5, 2, 1, **options)
