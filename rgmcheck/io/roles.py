"""Numbers that measure nothing: counters, identifiers, dates, and codes for a missing value."""

import re

import numpy as np

from .cells import Array

LOOKED_AT = 10_000
# Where the values cannot show it, as in ids that repeat, a heading may say so outright.
_DECLARED = re.compile(r"(?i:(.*[ _.-])?(id|key|zip|postcode)|id[ _.-].*)|.*[a-z](Id|ID)")
_NUMBERED = re.compile(r"(?i)#|index|idx|row|obs|case|sample|subject|(\w+[ _.])?(no|nr|number)\.?")
_DATED = re.compile(r"(?i:(.*[^a-z])?(date|datum|fecha|datetime|timestamp)([^a-z].*)?)|.*[a-z]Date")
# A day, in the units of a spreadsheet and of Unix seconds and milliseconds; and 2000 to 2040.
_CLOCKS = ((1, 36_526, 51_136), (86_400, 9.5e8, 2.2e9), (86_400_000, 9.5e11, 2.2e12))


def role(heading: str, values: Array, first: bool) -> tuple[str, str]:
    """What the column holds; and if that is "numbers", what it might hold instead, or nothing."""
    offsets = (values - np.arange(len(values)))[np.isfinite(values)]
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.abs(values).max() > 1e19:
        return "numbers", ""
    n, low, high, steps = len(values), values.min(), values.max(), np.diff(values)
    whole, distinct = not (values % 1).any(), len(np.unique(values))
    day = next((day for day, least, most in _CLOCKS if least <= low and high <= most), 0)
    dated = _DATED.fullmatch(heading) and low > 10_000 and (whole or day)
    if dated or (day and _ticks(values / day)) or (whole and _is_calendar(values)):
        return "dates", ""
    counting = np.ptp(offsets) == 0 and n >= (3 if first else 5)
    crowded = whole and distinct == n and _chance_of_no_tie(values) < (1e-3 if first else 1e-5)
    # Under a name, a short run such as heights of 58, 59, 60 may be measured.
    counter = (counting or crowded) and (low <= 2 or low >= 1000 or n >= 100 or not heading)
    numbered = distinct == n and _NUMBERED.fullmatch(heading) and (first or steps.min() > 0)
    if whole and (counter or numbered or _DECLARED.fullmatch(heading)):
        return "row numbers" if counter or numbered else "identifiers", ""
    rising = steps.min() >= 0 and distinct > 2
    doubts = {
        "a spreadsheet's dates": day == 1 and (rising or (whole and 4e4 <= low <= high <= 5e4)),
        "row numbers or times": rising
        and (day or np.ptp(steps) < 0.02 * steps.mean() or (whole and steps.min() > 0)),
        "identifiers": crowded or whole
        and distinct >= 0.85 * n
        and np.median(values) >= (1e3 if first else 1e5),
        "codes for two groups": whole and distinct == 2,
    }
    return "numbers", next((what for what in doubts if doubts[what] and n >= 10), "")


def _chance_of_no_tie(values: Array) -> float:
    """That as many measured whole numbers, spread as widely, would all differ."""
    q1, q3 = np.percentile(values, [25, 75])
    places = max(len(values), min(2.6 * (q3 - q1), np.ptp(values) + 1))
    return float(np.prod(1 - np.arange(len(values)) / places))


def _is_calendar(values: Array) -> bool:
    """Written as 20240131, or as 202401."""
    values = 100 * values + 1 if values.max() < 1e6 and len(values) >= 10 else values
    year, month, day = values // 10_000, values // 100 % 100, values % 100
    return bool(((abs(year - 2000) <= 100) & (abs(month - 6.5) < 6) & (abs(day - 16) < 16)).all())


def _ticks(days: Array) -> bool:
    """In order; and mostly one same step of at most a day or a week apart, or else a month."""
    steps = np.round(np.diff(days) * np.sign(days[-1] - days[0]) * 86_400, 2) / 86_400
    sizes, counts = np.unique(steps[steps != 0], return_counts=True)
    if len(days) < 10 or not len(sizes) or sizes[0] < 0 or sizes[-1] > 33:
        return False
    usual = sizes[counts.argmax()]
    return bool(
        sizes[0] >= 28 or (counts.max() >= 0.6 * counts.sum() and (usual <= 1 or usual == 7))
    )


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
