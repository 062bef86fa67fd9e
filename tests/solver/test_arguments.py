import numpy as np
import pytest
import scipy.sparse

from rgmcheck import InputError, solve, solve_path

GOOD = np.random.default_rng(0).integers(-9, 9, size=(30, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": [[1.0, 2.0], [3.0, np.nan]]}, r"X\[1, 1\] is nan"),
        ({"X": [[1.0, -np.inf], [3.0, 4.0]]}, r"X\[0, 1\] is -inf"),
        ({"X": [[1.0, None]]}, r"X\[0, 1\] is nan"),
        ({"X": np.ones(5)}, r"n-by-p .* shape \(5,\)"),
        ({"X": np.ones((2, 2, 2))}, "n-by-p"),
        ({"X": np.ones((0, 3))}, "n-by-p"),
        ({"X": [[1, 2], [3]]}, "rectangular"),
        ({"X": [["a", "b"]]}, "real numbers"),
        ({"X": GOOD * 1j}, "real numbers"),
        ({"X": np.ma.masked_less(GOOD, 0)}, "masked"),
        ({"X": scipy.sparse.csr_array(GOOD)}, "dense"),
        ({"lam": -0.1}, "lam must not be negative"),
        ({"lam": np.nan}, "lam must be a finite number"),
        ({"lam": np.inf}, "lam must be a finite number"),
        ({"lam": "0.1"}, "lam must be a finite number"),
        ({"lam": [0.1, 0.2]}, "lam must be a finite number"),
        ({"lam": 10**400}, "lam must be a finite number"),
        ({"lam": 1e20, "gamma": 1e300}, "too large"),
        ({"gamma": -1}, "gamma must not be negative"),
        ({"gamma": True}, "gamma must be a finite number"),
        ({"intercept": "no"}, "intercept must be True or False"),
        ({"tol": 0}, "tol must lie strictly between 0 and 1"),
        ({"max_iter": 1.5}, "max_iter must be a whole number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        solve(**{"X": GOOD, "lam": 0.4} | arguments)
    assert isinstance(caught.value, ValueError)


def test_a_path_needs_a_sequence():
    with pytest.raises(InputError, match="lams must be a sequence"):
        solve_path(GOOD, 0.4)


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.asfortranarray, np.float32, lambda X: X.astype(object)],
    ids=["list", "fortran", "float32", "object"],
)
def test_the_container_does_not_matter(convert):
    assert (solve(convert(GOOD), 0.4).Theta == solve(GOOD.astype(float), 0.4).Theta).all()


def test_the_data_are_left_alone():
    X = np.asfortranarray(GOOD, dtype=float)
    solve(X, 0.4, intercept=True)
    assert (X == GOOD).all()
