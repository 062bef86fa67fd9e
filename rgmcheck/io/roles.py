"""Numbers that measure nothing: counters, identifiers, dates, and codes for a missing value."""

import re

import numpy as np

from .cells import Array

LOOKED_AT = 10_000
# Where the values cannot show it, as in identifiers that repeat, a heading may say so outright.
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|key|zip|postcode)|id[ _.-].*)|.*[a-z](Id|ID)")
_COUNTER = re.compile(
    r"(?i)#|index|idx|level_0|_n_|observation"
    r"|(row|obs|case|sample|subject|record|part|serial|item)?[ _.]?(no|nr|num|number|names?)?\.?"
)
_DATED = re.compile(r"(?i:(.*[^a-z])?(date|datum|fecha|datetime|timestamp)([^a-z].*)?)|.*[a-z]Date")
# The length of a day, and the years 2000 to 2040: in a spreadsheet, Unix seconds and milliseconds.
_CLOCKS = {1: (36_526, 51_136), 86_400: (9.5e8, 2.2e9), 86_400_000: (9.5e11, 2.2e12)}


def role(heading: str, values: Array, leftmost: bool) -> str:
    """What a column holds: dates, row numbers, identifiers, or else numbers that are measured."""
    offsets = (values - np.arange(len(values)))[np.isfinite(values)]
    values = values[np.isfinite(values)]
    if len(values) < 2 or abs(values).max() > 1e19:
        return "numbers"
    n, low, whole, day = len(values), values.min(), not (values % 1).any(), _day(values)
    named = _DATED.fullmatch(heading) and low > 10_000 and (whole or day)
    if named or (day and _ticks(values / day)) or (whole and _is_calendar(values)):
        return "dates"
    placed = len(set(values)) == n and (leftmost or np.diff(values).min() > 0)
    consecutive = np.ptp(offsets) == 0 and n >= (3 if leftmost else 5)
    thinned = placed and n >= 10 and np.ptp(values) <= (1.25 * n if n >= 20 else n)
    # Under a name, a short run such as heights of 58, 59, 60 may be measured.
    counts = (consecutive or thinned) and (low <= 2 or low >= 1000 or n >= 100 or not heading)
    if whole and (counts or (placed and heading and _COUNTER.fullmatch(heading))):
        return "row numbers"
    return "identifiers" if whole and _IDENTIFIER.fullmatch(heading) else "numbers"


def doubt(values: Array, first: bool) -> str | None:
    """What a column that is used may hold instead. `first` is among the columns that are used."""
    if len(values) < 10 or abs(values).max() > 1e19:
        return None
    n, steps, distinct, day = len(values), np.diff(values), len(set(values)), _day(values)
    whole, rising = not (values % 1).any(), steps.min() >= 0 and distinct > 2
    if day == 1 and (rising or (whole and abs(values - 45_000).max() <= 5000)):
        return "a spreadsheet's dates"
    if rising and (day or np.ptp(steps) < 0.02 * steps.mean() or (whole and distinct == n)):
        return "row numbers or times"
    large = distinct >= 0.85 * n and np.median(values) >= (1e3 if first else 1e5)
    if whole and (large or (distinct == n and (first or np.ptp(values) < 2 * n))):
        return "identifiers"
    if whole and distinct > 2 and _counts_in_rounds(values):
        return "years, months or the numbers of groups"
    return "codes for two groups" if whole and distinct == 2 else None


def _counts_in_rounds(values: Array) -> bool:
    """As 1, 1, 2, 2, 3, 3 or 1, 2, 3, 1, 2, 3: it changes by one same step, or starts again."""
    steps = np.diff(values)
    sizes, counts = np.unique(steps[steps != 0], return_counts=True)
    start = values.min() if sizes[counts.argmax()] > 0 else values.max()
    again = np.count_nonzero((values[1:] == start) & (steps != 0))
    return bool(counts.max() >= 0.65 * counts.sum() and counts.max() + again >= 0.85 * counts.sum())


def _day(values: Array) -> int:
    """The length of a day on the clock whose range holds the values; 0 if none does."""
    low, high = values.min(), values.max()
    return next((day for day, (least, most) in _CLOCKS.items() if least <= low <= high <= most), 0)


def _is_calendar(values: Array) -> bool:
    """Written as 20240131, or as 202401."""
    values = 100 * values + 1 if values.max() < 1e6 and len(values) >= 10 else values
    parts = (values // 10_000, 1900, 2100), (values // 100 % 100, 1, 12), (values % 100, 1, 31)
    return all(least <= part.min() and part.max() <= most for part, least, most in parts)


def _ticks(days: Array) -> bool:
    """In order; and monthly, or mostly in one same step of a week or of at most a day."""
    seconds = np.round(np.diff(days) * np.sign(days[-1] - days[0]) * 86_400, 2)
    steps, counts = np.unique(seconds[seconds != 0] / 86_400, return_counts=True)
    if len(days) < 10 or not len(steps) or steps[0] < 0 or steps[-1] > 33:
        return False
    usual, regular = steps[counts.argmax()], counts.max() >= 0.6 * counts.sum()
    return bool(steps[0] >= 28 or (regular and (usual <= 1 or usual == 7)))


def extremes(values: Array) -> list[float]:
    """Up to three values at either end, beyond a gap far wider than the next values span."""
    some = values[:: len(values) // LOOKED_AT + 1]
    distinct = np.unique(np.append(some, values[(values < some.min()) | (values > some.max())]))
    found = []
    for ordered in (distinct[:12].tolist(), distinct[:-13:-1].tolist()):
        for k in (3, 2, 1):
            rest = ordered[k : k + 8]
            factor = 2 if len(rest) == 8 else 5 if len(rest) > 4 else 20
            if len(rest) > k and abs(rest[0] - ordered[k - 1]) > factor * abs(rest[-1] - rest[0]):
                found += ordered[:k]
                break
    return found
