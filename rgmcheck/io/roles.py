"""Columns of numbers that measure nothing: row numbers, identifiers, and dates."""

import re

import numpy as np

from .cells import Array

_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|key|zip|postcode)|id[ _.-].*)|.*[a-z](Id|ID)")
_COUNTER = re.compile(
    r"#|index|idx|level_0|_n_|(row|obs|case|sample|subject|record|part|serial|item)?[ _.]?"
    r"(no|nr|num|number|names?)?\.?|observation",
    re.IGNORECASE,
)
_DATED = re.compile(r"(^|[^a-z])(date|datum|fecha|datetime|timestamp)($|[^a-z])", re.IGNORECASE)
# 2000 to 2040, in a spreadsheet's days since 1899 and in Unix seconds and milliseconds.
_CLOCKS = ((36_526, 51_136, 1), (9.5e8, 2.2e9, 86_400), (9.5e11, 2.2e12, 86_400_000))


def role(heading: str, values: Array, first: bool) -> str | None:
    """What the column holds, if its name or its values show that it is no measurement."""
    if len(values) > 20:
        values = values[:-1]  # the last row may be a total
    offsets = (values - np.arange(len(values)))[np.isfinite(values)]
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.abs(values).max() > 1e19:
        return None
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)
    whole = (values == np.round(values)).all()
    on_a_clock = any(least <= values.min() and values.max() <= most for least, most, _ in _CLOCKS)
    if _DATED.search(words) and values.min() > 10_000 and (whole or on_a_clock):
        return "dates"
    if _is_clock(values):
        return "dates"
    if not whole:
        return None
    if _is_calendar(values):
        return "dates"
    distinct = len(np.unique(values)) == len(values)
    counting = np.ptp(offsets) == 0 and len(values) >= (3 if first else 5)
    shuffled = first and distinct and np.ptp(values) <= len(values) >= 10
    counter = bool(_COUNTER.fullmatch(heading))
    # Under a name of its own, a run from elsewhere, such as heights of 58, 59, 60, is measured.
    if (counting or shuffled) and (counter or values.min() <= 2 or 1800 <= values.min() <= 2200):
        return "row numbers"
    if _IDENTIFIER.fullmatch(heading):
        return "identifiers"
    placed = first or (np.diff(values) > 0).all()
    return "row numbers" if heading and distinct and counter and placed else None


def suspicion(values: Array, first: bool) -> str | None:
    """What a column that is used might be instead, on evidence too weak to set it aside."""
    values = values[np.isfinite(values)]
    if len(values) < 10 or (values != np.round(values)).any():
        return None
    if values.min() >= 40_000 and values.max() <= 50_000:
        return "a spreadsheet's dates"
    if first and (values[1:] > values[:-1]).all():
        return "row numbers"
    return "codes for two groups" if len(np.unique(values)) == 2 else None


def _is_calendar(values: Array) -> bool:
    """Written as 20240131, or as 202401."""
    if values.max() < 1e6 and len(values) >= 10:
        values = 100 * values + 1
    if not (values.min() >= 19_000_101 and values.max() <= 21_001_231):
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def _is_clock(values: Array) -> bool:
    """In order, in the range of a clock, in whole seconds, and mostly at most a month apart."""
    for least, most, day in _CLOCKS:
        if len(values) >= 10 and values.min() >= least and values.max() <= most:
            steps = np.diff(values) * np.sign(values[-1] - values[0])
            seconds = values / day * 86_400
            ticks = np.abs(seconds - np.round(seconds)).max() < 0.01 or day > 86_400
            return bool(steps.any() and steps.min() >= 0 and np.median(steps) <= 31 * day and ticks)
    return False
