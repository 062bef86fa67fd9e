"""The errors and warnings that the project raises, and the checks on scalar arguments."""

import contextlib
import difflib
import math
import re
import reprlib
import sys
from collections.abc import Iterable
from numbers import Integral, Real

MOST_DIGITS = 80
# Control characters, but for tabs and line ends, and those that reorder the text after them.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """An argument is unusable. The message names it and gives the cause.

    Examples
    --------
    >>> import rgmcheck
    >>> try:
    ...     rgmcheck.solve([[1.0], [2.0]], lam=-1)
    ... except rgmcheck.InputError as error:
    ...     print(error)
    lam must not be negative, got -1
    """


class FormatError(InputError):
    """A stored file is of a version that this release does not know, and must be left alone."""

    def __init__(self, file: object, found: object, known: int) -> None:
        number = "" if type(found) is int else "the number "
        super().__init__(
            f"{file} has format {reprlib.repr(found)}, and this version reads {number}{known}"
        )


class ConvergenceWarning(RuntimeWarning):
    """A solve stopped before it met its tolerance.

    The solution is returned all the same, with `converged=False` and a valid certificate.

    Examples
    --------
    To make an unfinished solve an error:

    >>> import warnings
    >>> import rgmcheck
    >>> X = rgmcheck.draw_sample(100, 3, outliers=5, magnitude=5, seed=0).X
    >>> with warnings.catch_warnings(action="error", category=rgmcheck.ConvergenceWarning):
    ...     rgmcheck.solve(X, lam=0.2, max_iter=0)
    Traceback (most recent call last):
    rgmcheck.errors.ConvergenceWarning: ...
    """


def printable(text: str) -> str:
    """Spell out what a terminal would take for a command, and bytes that are not text."""
    plain = _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))
    return plain.encode(errors="backslashreplace").decode()


def note(text: str) -> None:
    """Tell the user something that is no error, apart from the output, if anyone is listening."""
    with contextlib.suppress(OSError, ValueError):
        print(printable(f"note: {text}"), file=sys.stderr, flush=True)


def cause(error: BaseException) -> str:
    """What went wrong, in a line: an InputError explains itself, and others need their type."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest as a hint."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    shown = repr(name[:100] if isinstance(name, str) else name)
    return InputError(f"unknown {kind} {shown}.{hint} Choose from: {', '.join(choices)}")


def name_columns(columns: Iterable[int], most: int = 12) -> str:
    """Spell out column indices for a message."""
    indices = [str(j) for j in columns]
    listed = ", ".join(indices[:most])
    if len(indices) > most:
        listed += f" and {len(indices) - most} more"
    return f"column{'s' if len(indices) > 1 else ''} {listed} (counted from 0)"


def finite_number(name: str, value: object) -> float:
    """Return `value` as a float, or raise if it is anything but a finite real number."""
    with contextlib.suppress(OverflowError):  # an int beyond the range of floats
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    shown = "one of over 300 digits" if type(value) is int else reprlib.repr(value)
    raise InputError(f"{name} must be a finite number, got {shown}")


def non_negative(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number < 0:
        raise InputError(f"{name} must not be negative, got {number:g}")
    return number


def positive(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, got {number:g}")
    return number


def probability(name: str, value: object) -> float:
    number = finite_number(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, got {number:g}")
    return number


def whole_number(name: str, value: object, least: int) -> int:
    """Return `value` as an int of at least `least`. A float such as 1e12 is accepted."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
    elif (real := finite_number(name, value)).is_integer():
        number = int(real)
    else:
        raise InputError(f"{name} must be a whole number, got {real:g}")
    if abs(number) >= 10**MOST_DIGITS:
        raise InputError(f"{name} may have at most {MOST_DIGITS} digits")
    if number < least:
        raise InputError(f"{name} must be at least {least}, got {number}")
    return number
