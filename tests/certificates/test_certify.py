import json

import numpy as np
import pytest

from rgmcheck import InputError, certify, draw_sample, solve

from support import ROOT, assert_dual_feasible, cvxpy_solution, objective

DESP = ROOT / "tests" / "data" / "desp"
X = draw_sample(80, 4, 8, 4.0, model=3, contamination="random", mean=2.0, seed=0).X
LAM = 0.3


@pytest.mark.parametrize("gamma", [0.0, 0.3])
@pytest.mark.parametrize("size", [1e-3, 1e-1])
def test_the_gap_is_the_true_suboptimality(gamma, size):
    s = solve(X, LAM, gamma, True)
    Theta = s.Theta + size * np.random.default_rng(0).normal(size=X.shape)
    found = certify(X, s.B, Theta, LAM, gamma, s.c)
    truth = objective(X, s.B, Theta, s.c, LAM, gamma) - cvxpy_solution(X, LAM, gamma, True)[0]
    assert found.gap == pytest.approx(truth, abs=1e-6)
    assert not found.passed
    assert_dual_feasible(X, found.U, LAM, gamma, True)


@pytest.mark.parametrize("rigorous", [False, True])
@pytest.mark.parametrize(
    ("data", "lam"), [(X, LAM), (X, 0.1), (X, 0.0), (X[:3], LAM), (X[:, :1], LAM), (0 * X, LAM)]
)
def test_an_optimal_answer_passes(data, lam, rigorous):
    s = solve(data, lam, intercept=True)
    found = certify(data, s.B, s.Theta, lam, c=s.c, rigorous=rigorous)
    assert (found.passed, found.diagnosis) == (True, ())
    assert found.kkt_residual < 1e-5


def without_c(s):
    plain = solve(X, LAM)
    return {"B": plain.B, "Theta": plain.Theta, "c": np.zeros(4)}


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda s: {"Theta": s.Theta * np.sqrt(80)}, "not been divided by sqrt(n)"),
        (lambda s: {"Theta": -s.Theta}, "wrong sign"),
        (lambda s: {"Theta": np.sqrt(80) * s.Theta @ np.linalg.inv(s.B)}, "Theta holds E"),
        (lambda s: {"B": s.B.T}, "B is transposed"),
        (lambda s: {"B": np.eye(4) - s.B}, "opposite sign"),
        (lambda s: {"B": s.B * [1, 2, 3, 4]}, "not been divided by its diagonal"),
        (lambda s: {"B": s.B - np.eye(4)}, "diagonal of B must be 1, but entry 1 is 0"),
        (lambda s: {"c": None}, "intercept has been left out"),
        (lambda s: {"c": s.c / np.sqrt(80)}, "Only c is wrong"),
        (without_c, "intercept has been left out"),
        (lambda s: {"lam": 0.9 * LAM}, "rows fit lam = 0.3, not 0.27"),
    ],
)
def test_the_usual_slips_are_recognised(slip, message):
    s = solve(X, LAM, intercept=True)
    found = certify(**{"X": X, "B": s.B, "Theta": s.Theta, "lam": LAM, "c": s.c} | slip(s))
    assert not found.passed
    assert message in " ".join(found.diagnosis)


def test_the_failing_condition_is_located():
    s = solve(X, LAM, intercept=True)
    row = int(np.linalg.norm(s.Theta, axis=1).argmax())
    Theta, B = s.Theta.copy(), s.B.copy()
    Theta[row] = 0
    first = certify(X, s.B, Theta, LAM, c=s.c).diagnosis[0]
    assert f"a zero row needs normalised residuals of norm at most lam, but row {row + 1} " in first
    B[1, 2] += 0.05
    said = " ".join(certify(X, B, s.Theta, LAM, c=s.c).diagnosis)
    assert "normalised residual 3" in said
    assert "in column 3 the mean" in said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"B": np.eye(3)}, r"B must have shape \(4, 4\)"),
        ({"Theta": X.T}, "looks transposed"),
        ({"Theta": X * np.nan}, r"Theta\[0, 0\] is nan"),
        ({"c": np.zeros((2, 2))}, "c must have shape"),
        ({"B": [[1], [1, 2]]}, "rectangular"),
        ({"lam": -1}, "lam must not be negative"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        certify(**{"X": X, "B": np.eye(4), "Theta": 0 * X, "lam": LAM} | change)


@pytest.mark.parametrize("rigorous", [False, True])
def test_an_answer_that_overflows_fails(rigorous):
    assert not certify(X, np.eye(4), np.full(X.shape, 1e308), LAM, rigorous=rigorous).passed


def test_desp_is_slightly_suboptimal_and_the_cause_is_named(rgmcheck):
    files = " ".join(f"--{name.lower()} '{DESP / name}.csv'" for name in ("B", "Theta", "c"))
    line = f"certify '{DESP / 'X.csv'}' {files} --lam 0.25"
    status, out, _ = rgmcheck(line)
    assert status == 1
    assert "relative gap  1.2e-04" in out
    assert "centring X does not replace it" in out
    status, out, _ = rgmcheck(f"{line} --json --tol 1e-3")
    assert status == 0
    found = json.loads(out)
    assert (found["primal"], found["dual"]) == pytest.approx((3.4964166, 3.4959956), abs=1e-7)


def test_a_diagonal_near_one_is_rounded_only_where_that_is_harmless():
    for offset, passed in [(0.0, True), (1e7, False)]:
        s = solve(X + offset, 0.5, intercept=True)
        assert certify(X + offset, s.B + 9e-9 * np.eye(4), s.Theta, 0.5, c=s.c).passed == passed
