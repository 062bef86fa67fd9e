import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp

from rgmcheck import InputError, certify, draw_sample, solve
from rgmcheck.certificates import checker
from rgmcheck.io.matrices import write_matrix


def data(n=30, p=3, seed=0):
    return draw_sample(n, p, 2, 4.0, model=1, contamination="random", mean=1.0, seed=seed).X


def proved(X, lam, gamma=0.0, intercept=False):
    s = solve(X, lam, gamma, intercept)
    return s, certify(X, s.B, s.Theta, lam, gamma, s.c if intercept else None, rigorous=True)


def optimum_to_50_digits(X, s):
    """Newton's method in mpmath on the answer's non-zero entries; the zeros are then checked."""
    (n, p), lam, l1 = X.shape, mp.mpf(s.lam), mp.mpf(s.lam) * s.gamma
    Xn = np.array(mp.matrix(X.tolist()).tolist()) / mp.sqrt(n)
    start = np.vstack([s.B, s.Theta, s.c])
    free = (start != 0) & ~np.eye(*start.shape, dtype=bool)
    active = s.Theta.any(axis=1)

    def lengths(M, axis):
        return np.array([mp.sqrt(x) for x in (M * M).sum(axis=axis)])

    def parts(x):
        full = start.astype(object)
        full[free] = x
        B, Theta, c = full[:p], full[p:-1], full[-1]
        E = Xn @ B - c / mp.sqrt(n) - Theta
        return B, Theta, E, E / lengths(E, 0)

    def gradient(*x):
        _, Theta, _, U = parts(x)
        rows = -U
        rows[active] += lam * Theta[active] / lengths(Theta[active], 1)[:, None]
        return list(np.vstack([Xn.T @ U + l1 * np.sign(s.B), rows, U.sum(axis=0)])[free])

    B, Theta, E, U = parts(
        list(mp.findroot(gradient, list(start[free]), tol=1e-110, solver="mdnewton"))
    )
    assert max(lengths(U[~active], 1)) < lam
    assert all(abs(slope) < l1 for slope in (Xn.T @ U)[s.B == 0])
    return (
        lengths(E, 0).sum() + lam * lengths(Theta, 1).sum() + l1 * sum(map(mp.mpf, np.abs(B).flat))
    )


@pytest.mark.parametrize("gamma", [0.0, 0.3])
@pytest.mark.parametrize("intercept", [False, True])
def test_the_interval_contains_the_optimum_to_50_digits(gamma, intercept):
    X = data(12, 2)
    s, found = proved(X, 0.6, gamma, intercept)
    assert s.Theta.any()
    with mp.workdps(70):
        assert found.dual < optimum_to_50_digits(X, s) < found.primal
    assert found.relative_gap < 1e-8


@given(st.integers(0, 10**6), st.floats(-12, 0), st.sampled_from([0.0, 0.3]), st.booleans())
def test_no_dual_point_and_no_hint_proves_a_false_bound(seed, log_size, gamma, intercept):
    X, rng = data(seed=seed), np.random.default_rng(seed)
    _, found = proved(X, 0.4, gamma, intercept)
    document = dict(found.proof._document)
    for name in ("U", "W"):
        array = np.array(document[name])
        document[name] = (array + 10**log_size * (rng.normal(size=array.shape) + array)).tolist()
    document["U"] = (np.array(document["U"]) + 10**log_size * X / 10).tolist()
    assert checker.dual_bound(document)[0] <= found.primal


@given(st.fractions(min_value=0, max_value=10**30))
def test_roots_are_rounded_outwards(x):
    low, high = checker.root(x, up=False), checker.root(x, up=True)
    assert low**2 <= x <= high**2
    assert high - low <= high * Fraction(1, 2**150)


@pytest.mark.parametrize(
    ("X", "gamma"),
    [
        (data() * [1e-4, 1, 1e4], 0.0),
        (data() * [1e-4, 1, 1e4], 0.01),
        (data() * [1, 0, 1] + 1e5, 0.0),
        (data(10, 15), 0.3),
        (data() * 1e-150, 0.0),
    ],
    ids=["scales", "scales, sparse", "constant column", "wide", "tiny"],
)
def test_awkward_data_get_a_narrow_interval(X, gamma):
    assert proved(X, 0.4, gamma, True)[1].relative_gap < 1e-7


def test_with_dependent_columns_only_what_is_proved_is_reported():
    _, found = proved(data()[:, [0, 1, 2, 0]], 0.4)
    assert (found.dual, found.passed) == (0, False)
    assert "could not be proved independent" in found.diagnosis[0]


def test_a_problem_too_large_to_prove_is_refused_at_once():
    with pytest.raises(InputError, match="too large for exact arithmetic"):
        certify(np.ones((5, 1100)), np.eye(1100), np.ones((5, 1100)), 1.0, rigorous=True)


@pytest.fixture
def saved(tmp_path):
    proved(data(), 0.4, 0.1, True)[1].proof.save(tmp_path / "proof.json")
    return tmp_path / "proof.json"


def test_the_checker_runs_alone_on_the_standard_library(saved):
    done = subprocess.run(
        [sys.executable, "-I", "-S", checker.__file__, saved], capture_output=True
    )
    assert (done.returncode, done.stdout[:5]) == (0, b"Valid")


@pytest.mark.parametrize("name", ["lam", "gamma", "X", "B", "Theta", "c", "U", "lower", "upper"])
@pytest.mark.parametrize("new_digest", [False, True])
def test_a_tampered_certificate_fails(rgmcheck, saved, name, new_digest):
    document = json.loads(saved.read_text())
    document[name] = np.multiply(document[name], 1.000001 if name == "lower" else 0.99).tolist()
    if name == "U":
        document["U"] = np.multiply(document["U"], 0.5).tolist()
    if new_digest:
        document["sha256"] = checker.digest(document)
    saved.write_text(json.dumps(document))
    status, out, _ = rgmcheck("recheck proof.json")
    assert (status, out[:9], "changed after" in out) == (1, "NOT VALID", not new_digest)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: "", "truncated"),
        (lambda text: "[" * 10**5, "not JSON"),
        (lambda text: "[]", "not an rgmcheck certificate"),
        (lambda text: text.replace('"format":2', '"format":3'), "reads formats 1 to 2"),
        (lambda text: text.replace('"U":', '"V":'), "has no U"),
        (lambda text: text.replace('"lam":0.4', '"lam":NaN'), "lam is not finite"),
        (lambda text: text.replace('"lam":0.4', '"lam":-1'), "negative"),
        (
            lambda text: text.replace('"U":[[', '"U":[[0,'),
            "U is not finite numbers of shape (30, 3)",
        ),
    ],
)
def test_a_damaged_file_gets_a_clear_error(rgmcheck, saved, spoil, message):
    saved.write_text(spoil(saved.read_text()))
    status, _, err = rgmcheck("recheck proof.json")
    assert status == 2
    assert message in err


def test_an_oversized_or_missing_file_gets_a_clear_error(rgmcheck, saved):
    with saved.open("ab") as file:
        file.truncate(checker.MAX_BYTES + 1)
    assert "larger than the limit" in rgmcheck("recheck proof.json")[2]
    assert "No such file" in rgmcheck("recheck other.json")[2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_certificate_saved_again_by_another_program_is_still_valid(rgmcheck, saved, encoding):
    text = json.dumps(json.loads(saved.read_text()), indent=2, sort_keys=True).replace("1.0,", "1,")
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert rgmcheck("recheck proof.json")[0] == 0


def test_save_and_recheck_from_the_command_line(rgmcheck, tmp_path):
    s = solve(data(), 0.4)
    for name, matrix in {"X": data(), "B": s.B, "T": s.Theta}.items():
        write_matrix(tmp_path / name, matrix)
    line = "certify X --b B --theta T --lam 0.4 --save"
    assert [rgmcheck(f"{line} proof")[0] for _ in range(2)] == [0, 0]
    assert rgmcheck("recheck proof")[0] == 0
    assert "is not a certificate" in rgmcheck(f"{line} X")[2]
    assert (np.loadtxt(tmp_path / "X", delimiter=",") == data()).all()
