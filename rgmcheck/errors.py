"""The errors and warnings that the project raises, and the checks on scalar arguments."""

import contextlib
import difflib
import math
import reprlib
import sys
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """An argument is unusable. The message names it and gives the cause."""


class FormatError(InputError):
    """A stored file is of a version that this release does not know, and must be left alone."""

    def __init__(self, file: object, found: object, known: int) -> None:
        super().__init__(f"{file} has format {found!r}, and this version reads {known}")


class ConvergenceWarning(RuntimeWarning):
    """A solve stopped before it met its tolerance."""


def printable(text: str) -> str:
    """A file name may hold bytes that are not text."""
    return text.encode(errors="backslashreplace").decode()


def note(text: str) -> None:
    """Tell the user something that is no error, apart from the output."""
    print(printable(f"note: {text}"), file=sys.stderr, flush=True)


def cause(error: BaseException) -> str:
    """What went wrong, in a line: an InputError explains itself, and others need their type."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest as a hint."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}")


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
    raise InputError(f"{name} must be a finite number, got {reprlib.repr(value)}")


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
    if number < least:
        raise InputError(f"{name} must be at least {least}, got {number}")
    return number
