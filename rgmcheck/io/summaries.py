"""Rows that are statistics of the rows above them: totals, means, standard deviations.

A row is judged by its chance: that a data row would match a statistic as well in each column.
Coarse numbers match often, so they prove little.
"""

import re
import warnings
from decimal import Decimal

import numpy as np

from .cells import Array

MOST_SUMMARIES = 12
_LONG = 5000
_LONGEST_GROUP = 500
_TRIED = 20  # about the number of statistics that a row is compared with
# Where the numbers do not add up, as with a weighted mean, a label may say so outright.
_SUMS = ("total", "sum", "totaal", "gesamt", "итого", "合計")
_TOTAL = re.compile(
    rf"(?i)(grand |sub-? ?|overall |column )?({'|'.join(_SUMS)})(s|m?e)?"
    r"\.?( ?[:(].*| (of|for|all)\b.*)?|.+ total"
)
_MEAN = re.compile(
    r"(?i)(means?|averages?|avg|median|mittelwert|moyenne|st(d|andard)?\.? ?dev\w*|variance)"
    r"\.?( ?[:(].*| (of|for|all|values?)\b.*)?|all|overall"
)


def labelled(labels: list[str], apart: int) -> list[int]:
    """The rows called totals, and the last ones called means, unless those are categories."""
    n, text = len(labels), "".join(labels).lower()
    searched = labels if any(word in text for word in _SUMS) else []  # a quick look first
    sums = [i for i, label in enumerate(searched) if _TOTAL.fullmatch(label.strip())]
    last = range(max(1, min(apart, n - 3)), n)
    means = [i for i in last if _MEAN.fullmatch(labels[i].strip()) and labels.count(labels[i]) == 1]
    below = range(means[0] if means and means[0] >= apart else n, n)
    return [*(sums if len(sums) <= max(1, n / 4) else []), *means, *below]


def last_summaries(values: Array, apart: int, named: bool) -> tuple[int, int]:
    """Where the last rows begin that surely are summaries, and where those begin that may be.

    A gap or their labels set off the rows from `apart` on, so that a weak match is enough there.
    """
    n, doubt = len(values), apart
    if n > _LONG and apart == n and not _ends_in_sum_or_mean(values):
        return n, n
    for k in range(max(2, n - MOST_SUMMARIES), n):
        chances = _chances(values[:k], values[k:], lenient=k >= apart)
        chance = chances.clip(max=1).prod()
        counts = (values[k:] == k) | (values[k:] == np.isfinite(values[:k]).sum(axis=0))
        counted = counts.any(axis=1) & (counts | np.isnan(values[k:])).all(axis=1)
        matched = (chances < 0.5) | counted
        weak = k >= apart and chance < 0.5 and (matched[0] or k == apart)
        # Two different statistics end the table, even if those below them are unknown ones.
        opened = matched[:2].sum() == 2 and chances[:2].prod() < 1e-7
        opened = opened and not (values[k] == values[k + 1]).any()
        if weak or opened or (matched.all() and chance < (1e-3 if named else 1e-5)):
            return k, k
        if matched[0] and chance < (1e-2 if matched.all() else 1e-5):
            doubt = min(doubt, k)
    return (n - 1, n) if n > 5 and _is_sum(values[-1], values[:-1], 5e-4) else (n, doubt)


def totals(values: Array) -> list[int]:
    """The rows that each sum those since the one before; or the first, if it sums all others."""

    def sums(i: int, rows: Array) -> bool:
        near = len(rows) > 1 and _is_sum(values[i], rows, 0.02)
        return near and _chances(rows, values[[i]], lenient=False)[0] < 1e-4

    found = [-1]
    for i in range(len(values)):
        if i > found[-1] + _LONGEST_GROUP:
            break
        if sums(i, values[found[-1] + 1 : i]):
            found.append(i)
    return [0] if len(values) <= _LONG and sums(0, values[1:]) else found[1:]


def _is_sum(row: Array, rows: Array, tolerance: float) -> bool:
    """Sparse columns may sum to any one entry, so the row must also exceed the others somewhere."""
    near = np.isnan(row) | (abs(row - np.nansum(rows, axis=0)) <= tolerance * abs(row))
    return bool(near.all() and (abs(row) > abs(np.nan_to_num(rows)).max(axis=0)).any())


def _ends_in_sum_or_mean(values: Array) -> bool:
    """A quick look at the last rows of a long table, whose quantiles would take long."""
    above, last = values[:-MOST_SUMMARIES], values[-MOST_SUMMARIES:]
    given, units = ~np.isnan(above), _units(last)
    sums = above.sum(axis=0, where=given) + np.nancumsum(last, axis=0) - last
    means = sums / (np.count_nonzero(given, axis=0) + np.arange(len(last))[:, None])
    near = (abs(last - means) < units) & (10 * units < last.std(axis=0))
    return bool(((near | np.isclose(last, sums, rtol=1e-3)).mean(axis=1) > 0.75).any())


def _chances(above: Array, rows: Array, lenient: bool) -> Array:
    """For each of the `rows`, the chance of its best match with a statistic of those `above`."""
    count, total = np.isfinite(above).sum(axis=0), np.nansum(above, axis=0)
    with warnings.catch_warnings(action="ignore"):  # about empty columns
        mean, sd = total / count, np.nanstd(above, axis=0, ddof=1)
        low, q1, median, q3, high = np.nanpercentile(above, [0, 25, 50, 75, 100], axis=0)
    plain = sd * np.sqrt(1 - 1 / count)
    # A row of totals may have sums in some columns and means in others.
    either = np.where(abs(rows[0] - total) < abs(rows[0] - mean), total, mean)
    spreads = [sd, plain, sd**2, plain**2, sd / np.sqrt(count), sd / mean, 100 * sd / mean]
    statistics = np.array([total, either, mean, *spreads, q1, median, q3, high - low, low, high])
    # From here on, the axes are the statistic, the row and the column.
    units, misses = _units(rows), abs(rows - statistics[:, None])
    # The data may have been rounded after the statistics were taken.
    rounding = _units(above[-9:]).min(axis=0) * (above[-99:] % 1 > 0).any(axis=0)
    slack = rounding * np.where(statistics == total, count**0.5, count**-0.5)[:, None]
    hits = (misses <= 0.501 * units + slack) | np.isnan(rows)
    scales = np.maximum(1.85 * (q3 - q1), abs(statistics - median))[:, None]
    ties = abs(above[-500:, None] - rows) <= np.maximum(units, rounding) / 2
    each = np.maximum(np.maximum(units, 2 * misses) / scales, ties.mean(axis=0)).clip(max=1)
    coarse = (abs(rows) < 10 * units) & ((units >= 1) | (len(rows) == 1)) & (not lenient)
    each = np.where(np.isnan(each) | coarse, 1, each)
    # A few columns may hold something else, such as a ratio of two totals.
    each = np.where(hits, each, max(10, above.shape[1]))
    best = np.where(hits.mean(axis=2) > 0.5, each.prod(axis=2), np.inf).min(axis=0)
    return np.where(ties.all(axis=2).any(axis=0) & (not lenient), np.inf, _TRIED * best)


def _units(values: Array) -> Array:
    """The place of each value's last digit."""
    places = [Decimal(f"{x:.12g}").as_tuple().exponent for x in np.nan_to_num(values).flat]
    return np.array([10.0 ** int(place) for place in places]).reshape(values.shape)
