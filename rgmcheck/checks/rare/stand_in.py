"""A NumPy generator whose every output is a function of one standard normal vector.

Its methods have the laws of NumPy's own. A small change in the vector makes a small change in what
they return, which lets a sample be moved step by step towards a violation.
"""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import special

from . import quantiles as q

Vector = NDArray[np.float64]
# A whole number from a wider range is taken to be the seed of another generator.
WIDEST = 2**30


class UnservedError(Exception):
    """A claim has asked the stand-in generator for something that it cannot give."""


class StandIn(np.random.Generator):
    """The same z gives the same numbers. Entries beyond its end are drawn from `fresh`."""

    def __init__(self, fresh: np.random.Generator) -> None:
        super().__init__(np.random.PCG64(0))
        self._fresh = fresh
        self.rewind(np.empty(0))

    def rewind(self, z: Vector) -> None:
        self._z, self._used = z, 0

    def used(self) -> Vector:
        """The entries on which the output since the last `rewind` depends."""
        return self._z[: self._used]

    def take(self, size: Any, *parameters: Any) -> Any:
        """The next entries, in the shape of `size` or else of the parameters."""
        if size is None:
            shape = np.broadcast(*parameters).shape if parameters else ()
        else:
            shape = tuple(size) if np.iterable(size) else (size,)
        start, self._used = self._used, self._used + math.prod(shape)
        if self._used > len(self._z):
            more = max(self._used - len(self._z), len(self._z))
            self._z = np.concatenate([self._z, self._fresh.standard_normal(more)])
        return self._z[start : self._used].reshape(shape).copy()[()]

    @property
    def bit_generator(self) -> NoReturn:
        raise UnservedError("it asks for rng.bit_generator")


def _standard_normal(g: StandIn, size: Any = None, dtype: Any = float) -> Any:
    return g.take(size).astype(dtype, copy=False)


def _normal(g: StandIn, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return np.add(loc, np.multiply(scale, g.take(size, loc, scale)))


def _lognormal(g: StandIn, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
    return np.exp(_normal(g, mean, sigma, size))


def _multivariate_normal(g: StandIn, mean: Any, cov: Any, size: Any = None, **_: Any) -> Any:
    values, vectors = np.linalg.eigh(cov)
    shape = () if size is None else np.atleast_1d(size)
    return mean + g.take((*shape, len(values))) * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _random(g: StandIn, size: Any = None, dtype: Any = float) -> Any:
    return q.uniform(g.take(size)).astype(dtype, copy=False)


def _uniform(g: StandIn, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return np.add(low, np.subtract(high, low) * q.uniform(g.take(size, low, high)))


def _exponential(g: StandIn, scale: Any = 1.0, size: Any = None) -> Any:
    return np.multiply(scale, q.exponential(g.take(size, scale)))


def _gamma(g: StandIn, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return np.multiply(scale, q.gamma(g.take(size, shape, scale), shape))


def _f(g: StandIn, dfnum: Any, dfden: Any, size: Any = None) -> Any:
    size = np.broadcast(dfnum, dfden).shape if size is None else size
    above, below = (_gamma(g, np.divide(df, 2), np.divide(2, df), size) for df in (dfnum, dfden))
    return above / below


def _dirichlet(g: StandIn, alpha: Any, size: Any = None) -> Any:
    parts = _gamma(g, alpha, 1.0, (*(() if size is None else np.atleast_1d(size)), len(alpha)))
    return parts / parts.sum(axis=-1, keepdims=True)


def _standard_t(g: StandIn, df: Any, size: Any = None) -> Any:
    return q.symmetric(lambda tail: special.stdtrit(df, tail), g.take(size, df))


def _located(standard: Callable[[Any], Any]) -> Callable[..., Any]:
    def method(g: StandIn, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return np.add(loc, np.multiply(scale, standard(g.take(size, loc, scale))))

    return method


def _geometric(g: StandIn, p: Any, size: Any = None) -> Any:
    with np.errstate(divide="ignore"):
        waits = q.exponential(g.take(size, p)) / -np.log1p(np.negative(p))
    return np.floor(waits).astype(np.int64) + 1


def _multinomial(g: StandIn, n: Any, pvals: Any, size: Any = None) -> Any:
    left, counts = np.zeros(() if size is None else size, np.int64) + n, []
    for share, rest in zip(pvals[:-1], 1 - np.cumsum([0, *pvals[:-2]]), strict=False):
        chance = min(share / rest, 1.0) if rest > 0 else 0.0
        counts.append(q.binomial(g.take(np.shape(left)), left, chance))
        left = left - counts[-1]
    return np.stack([*counts, left], axis=-1)


def _integers(
    g: StandIn,
    low: Any,
    high: Any = None,
    size: Any = None,
    dtype: Any = int,
    endpoint: bool = False,
) -> Any:
    low, high = (0, low) if high is None else (low, high)
    width = np.asarray(high, dtype=float) - low + endpoint
    if (width > WIDEST).any():
        raise UnservedError("it draws a very large whole number, as if to seed another generator")
    steps = np.floor(width * q.uniform(g.take(size, low, high))).astype(np.int64)
    return np.add(low, steps).astype(dtype)


def _distinct(g: StandIn, count: int, among: int) -> Any:
    """The first steps of a shuffle, with one entry of z for each."""
    moved: dict[int, int] = {}
    chosen = []
    for k, share in enumerate(q.uniform(g.take(count))):
        place = k + int(share * (among - k))
        chosen.append(moved.get(place, place))
        moved[place] = moved.get(k, k)
    return np.array(chosen, dtype=np.int64)


def _choice(
    g: StandIn,
    a: Any,
    size: Any = None,
    replace: bool = True,
    p: Any = None,
    axis: int = 0,
    shuffle: bool = True,
) -> Any:
    among = int(a) if np.ndim(a) == 0 else np.shape(a)[axis]
    shape = () if size is None else tuple(np.atleast_1d(size))
    if not replace and (p is not None or not shuffle):
        raise UnservedError("it calls rng.choice without replacement, and with p or shuffle=False")
    if not replace and math.prod(shape) > among:
        raise ValueError("Cannot take a larger sample than population when replace is False")
    if not replace:
        places = _distinct(g, math.prod(shape), among).reshape(shape)[()]
    elif p is None:
        places = _integers(g, among, size=size)
    else:
        places = np.searchsorted(np.cumsum(p)[:-1], q.uniform(g.take(size)), side="right")
    return places if np.ndim(a) == 0 else np.take(a, places, axis)


def _permutation(g: StandIn, x: Any, axis: int = 0) -> Any:
    items = np.arange(x) if np.ndim(x) == 0 else np.asarray(x)
    return np.take(items, np.argsort(g.take(items.shape[axis])), axis)


def _shuffle(g: StandIn, x: Any, axis: int = 0) -> None:
    if isinstance(x, np.ndarray):
        x[...] = _permutation(g, x, axis)
    else:
        x[:] = [x[k] for k in _permutation(g, len(x))]


SERVED: dict[str, Callable[..., Any]] = {
    "beta": lambda g, a, b, size=None: q.beta(g.take(size, a, b), a, b),
    "binomial": lambda g, n, p, size=None: q.binomial(g.take(size, n, p), n, p),
    "chisquare": lambda g, df, size=None: _gamma(g, np.divide(df, 2), 2.0, size),
    "choice": _choice,
    "dirichlet": _dirichlet,
    "exponential": _exponential,
    "f": _f,
    "gamma": _gamma,
    "geometric": _geometric,
    "gumbel": _located(lambda z: -np.log(q.exponential(-z))),
    "integers": _integers,
    "laplace": _located(lambda z: np.copysign(q.exponential(np.abs(z)) - math.log(2), z)),
    "logistic": _located(lambda z: q.exponential(z) - q.exponential(-z)),
    "lognormal": _lognormal,
    "multinomial": _multinomial,
    "multivariate_normal": _multivariate_normal,
    "normal": _normal,
    "pareto": lambda g, a, size=None: np.expm1(q.exponential(g.take(size, a)) / a),
    "permutation": _permutation,
    "poisson": lambda g, lam=1.0, size=None: q.poisson(g.take(size, lam), np.asarray(lam)),
    "random": _random,
    "rayleigh": lambda g, scale=1.0, size=None: np.sqrt(
        _exponential(g, 2 * np.square(scale), size)
    ),
    "shuffle": _shuffle,
    "standard_cauchy": lambda g, size=None: _standard_t(g, 1, size),
    "standard_exponential": lambda g, size=None: _exponential(g, 1.0, size),
    "standard_gamma": lambda g, shape, size=None: _gamma(g, shape, 1.0, size),
    "standard_normal": _standard_normal,
    "standard_t": _standard_t,
    "uniform": _uniform,
    "weibull": lambda g, a, size=None: q.exponential(g.take(size, a)) ** np.divide(1, a),
}


def _method(name: str) -> Callable[..., Any]:
    def method(self: StandIn, *arguments: Any, **options: Any) -> Any:
        if name not in SERVED:
            raise UnservedError(f"it calls rng.{name}")
        try:
            return SERVED[name](self, *arguments, **options)
        except TypeError as error:
            raise UnservedError(
                f"it calls rng.{name} in a way that is not served ({error})"
            ) from None

    return method


# No method is left to NumPy, whose own would draw numbers that do not follow z.
for _name in dir(np.random.Generator):
    if not _name.startswith("_") and _name != "bit_generator":
        setattr(StandIn, _name, _method(_name))
