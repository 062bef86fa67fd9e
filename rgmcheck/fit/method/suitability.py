"""Signs that one Gaussian with a few outliers does not describe a table, and what to try instead.

A sign must be both significant and large. Significance alone would fault every long table, and
size alone many short ones. Nothing here changes an estimate or a flag.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...errors import name_columns
from ...solver import Array
from .columns import Indices, Mask
from .groups import find_groups, valleys
from .skewness import USUAL_SHARE, Cures, find_skew, transformed

# The test of skewness, and that of groups, each fault a Gaussian table at most this often.
LEVEL = 0.01
# Flags are many if they reach this share, and are significantly above the usual one.
LARGE_SHARE = 0.15
FEWEST_FOR_SKEW, FEWEST_FOR_GROUPS, MOST_ROWS = 12, 20, 3000
_MOST_NAMED = 5
# What to say of many flags, by the other sign that the table shows.
_CAUSES = {
    "groups": "They may be a further group, since the other rows fall into groups too.",
    "skewed": "Skewed columns can cause this, so transform those first. If many rows are still "
    "flagged, look for groups, and fit each by itself.",
    "": "Plot the columns. If the table holds several groups, fit each by itself, and if its tails "
    "are heavy, try normal scores.",
}

# Some columns, and the words that name them.
Finding = tuple[tuple[int, ...], str]


@dataclass(frozen=True)
class Misfit:
    """One way in which the model does not suit the table.

    Attributes
    ----------
    kind : "many_flags", "groups" or "skewed".
    columns : those that show it, counted from 0.
    text : what was seen, and what to try.
    """

    kind: str
    columns: tuple[int, ...]
    text: str


def misfits(X: Array, kept: Mask, distinct: Indices) -> tuple[Misfit, ...]:
    """What speaks against the model, given the inliers. Only the `distinct` rows are evidence."""
    rng = np.random.default_rng(0)
    if len(distinct) > MOST_ROWS:
        distinct = rng.choice(distinct, MOST_ROWS, replace=False)
    # The rows are sorted before they are shuffled, so that their order in the table has no effect.
    chosen = rng.permutation(distinct[np.lexsort(X[distinct].T)])
    sample, inlier = X[chosen].clip(-1e150, 1e150), kept[chosen]
    columns, Z = _continuous(sample, inlier, rng)
    found = []
    if inlier.sum() >= FEWEST_FOR_SKEW and len(columns):
        cures = _skewed(X, sample, inlier, columns)
        side = find_groups(Z[inlier], LEVEL) if inlier.sum() >= FEWEST_FOR_GROUPS else None
        # Groups skew columns, and skewed columns can feign groups. Real ones outlast the cure.
        if side is not None and not _cured(sample, inlier, cures, rng):
            named, how = _contrast(Z[inlier], side, columns)
            found.append(Misfit("groups", named, _groups_text(float(side.mean()), how)))
        elif cures:
            found.append(Misfit("skewed", tuple(cures), _skewed_text(cures, X.shape[1])))
    if _are_many(int((~kept).sum()), len(kept)):
        named, cause = (
            _cluster(Z, inlier, columns)
            or _common_value(sample, inlier)
            or _farthest(Z[~inlier], columns, _CAUSES[found[0].kind if found else ""])
        )
        found.insert(0, Misfit("many_flags", named, _many_flags_text(kept, cause)))
    return tuple(found)


def _are_many(flags: int, n: int) -> bool:
    return flags >= LARGE_SHARE * n and bool(special.bdtrc(flags - 1, n, USUAL_SHARE) < LEVEL)


def _cured(sample: Array, inlier: Mask, cures: Cures, rng: np.random.Generator) -> bool:
    """Whether the rows show no groups once their skewed columns are transformed."""
    if not any(cures.values()):
        return False
    _, Z = _continuous(transformed(sample, cures), np.ones_like(inlier), rng)
    return Z.size > 0 and find_groups(Z, LEVEL) is None


def _continuous(sample: Array, inlier: Mask, rng: np.random.Generator) -> tuple[Indices, Array]:
    """The columns that could be a rounded Gaussian's, standardised and without the rounding."""
    ordered, n = np.sort(sample[inlier], axis=0), int(inlier.sum())
    if n < 3:
        return np.arange(0), sample[:, :0]
    changes = np.count_nonzero(np.diff(ordered, axis=0), axis=0)
    tied = (ordered[n // 2 :] == ordered[: n - n // 2]).any(axis=0)
    columns = np.flatnonzero((changes > 1) & ~tied)
    centre, spread = ordered[n // 2], ordered[-1 - n // 10] - ordered[n // 10]
    cells = (sample - centre)[:, columns]
    for k in np.flatnonzero(changes[columns] < n - 1):
        cells[:, k] = _unrounded(cells[:, k], _step(ordered[:, columns[k]]), rng)
    Z = (cells / spread[columns]).clip(-1e6, 1e6)
    # The paper's method may keep far rows, and they must not decide the scale.
    Z[inlier] = Z[inlier].clip(-3, 3)
    return columns, (Z - Z[inlier].mean(axis=0)) / Z[inlier].std(axis=0)


def _unrounded(column: Array, step: float, rng: np.random.Generator) -> Array:
    """Each cell spread halfway to the next values, lest a gap between integers be a valley.

    The gaps need not be equal, as with the logarithms of counts, but a wide one stays open.
    """
    values, place = np.unique(column, return_inverse=True)
    reach = np.pad(np.diff(values), 1).clip(step, 4 * step) / 2
    return np.asarray(column + rng.uniform(-reach[place], reach[place + 1]))


def _step(column: Array) -> float:
    """The usual gap between a column's values; between its common ones, if only some are round."""
    values, counts = np.unique(column, return_counts=True)
    common = counts >= max(3, counts.max() / 5)
    return float(np.median(np.diff(values[common] if common.sum() > 2 else values)))


def _groups_text(share: float, how: str) -> str:
    smaller = round(100 * min(share, 1 - share))
    return (
        f"The rows that are not flagged fall into groups. A gap has about {100 - smaller}% of them "
        f"on one side and {smaller}% on the other, and {how}. The estimates blend these clusters, "
        "and describe none of them. Split the table by a known label or by a clustering, and fit "
        "each group by itself."
    )


def _contrast(Z: Array, side: Mask, columns: Indices) -> Finding:
    """The columns that tell two groups apart, and a phrase that names them."""
    difference = Z[side].mean(axis=0) - Z[~side].mean(axis=0)
    within = np.vstack([Z[side] - Z[side].mean(axis=0), Z[~side] - Z[~side].mean(axis=0)])
    shifts = np.abs(difference) / np.maximum(within.std(axis=0), 1e-9)
    if shifts.max() >= 2 or len(Z) < 3 * len(columns):
        named = _leading(shifts, columns)
        return named, f"the two sides differ most in {name_columns(named)}"
    named = _leading(np.abs(np.linalg.lstsq(Z - Z.mean(axis=0), side)[0]), columns)
    how = f"the gap lies along a combination of columns, chiefly {name_columns(named)}"
    return named, how


def _leading(sizes: Array, columns: Indices) -> tuple[int, ...]:
    """The few largest, from the largest down to half of it."""
    order = np.argsort(-sizes, kind="stable")[:_MOST_NAMED]
    return tuple(columns[order[sizes[order] >= sizes.max() / 2]].tolist())


def _skewed(X: Array, sample: Array, inlier: Mask, columns: Indices) -> Cures:
    least = sample[:, columns].min(axis=0)
    if len(sample) < len(X) and (least >= 0).any():
        least = X.min(axis=0)[columns]
    cures = find_skew(sample[:, columns], inlier, least, LEVEL)
    return {int(columns[k]): name for k, name in cures.items()}


def _skewed_text(cures: Cures, p: int) -> str:
    sentences = [
        f"The table does not look Gaussian: {name_columns(cures)} "
        f"{'is' if len(cures) == 1 else 'are'} skewed, so ordinary rows in a long tail can be "
        "flagged."
    ]
    for name in sorted(set(cures.values()), key=lambda name: (not name, name)):
        own = [j for j in cures if cures[j] == name]
        which = name_columns(own, most=40)
        if len(own) == len(cures) <= 12:
            which = "that column" if len(own) == 1 else "those columns"
        elif len(own) == p:
            which = "every column"
        sentences.append(
            f"Take {name} of {which}."
            if name
            else f"Take normal scores of {which}: replace each value by the Gaussian quantile of "
            "its rank."
        )
    sentences.append("Then fit again.")
    if not all(cures.values()):
        sentences.append(
            "But if just a few rows make up the tail, they may be outliers that were too near to "
            "be flagged. Normal scores would hide them, and a larger fdr flags more of them."
        )
    return " ".join(sentences)


def _many_flags_text(kept: Mask, cause: str) -> str:
    return (
        f"{(~kept).sum():,} of the {len(kept):,} rows are flagged ({1 - kept.mean():.0%}), which "
        f"is more than occasional errors would explain. {cause}"
    )


def _common_value(sample: Array, inlier: Mask) -> Finding | None:
    """Columns in which most inliers have one value, such as 0, and hardly any flagged row has."""
    if inlier.all() or not inlier.any():
        return None
    usual = sample == np.median(sample[inlier], axis=0)
    parting = (usual[inlier].mean(axis=0) > 0.5) & (usual[~inlier].mean(axis=0) < 0.1)
    named = tuple(np.flatnonzero(parting).tolist())
    cause = (
        f"Most of the other rows share one value in {name_columns(named)}, and the flagged rows "
        "differ from it. A Gaussian repeats no value. Fit the rows that lack this value by "
        f"themselves, or leave {'that column' if len(named) == 1 else 'those columns'} out."
    )
    return (named, cause) if named else None


def _farthest(flagged: Array, columns: Indices, advice: str) -> Finding:
    if not flagged.size:
        return (), advice
    named = _leading(np.quantile(np.abs(flagged), 0.75, axis=0), columns)
    return named, f"They lie farthest out in {name_columns(named)}. {advice}"


def _cluster(Z: Array, inlier: Mask, columns: Indices) -> Finding | None:
    if not len(columns) or inlier.all() or not _is_one_group(Z, inlier):
        return None
    named, how = _contrast(Z, inlier, columns)
    return named, (
        f"Most of them form a cluster apart from the other rows, and {how}. Unless they share one "
        "fault, the table holds several groups. Fit each group by itself."
    )


def _is_one_group(Z: Array, inlier: Mask) -> bool:
    """Whether a valley parts most of the flagged rows from the others."""
    direction = np.median(Z[~inlier], axis=0)
    if inlier.sum() >= 3 * Z.shape[1]:
        direction = np.asarray(np.linalg.lstsq(Z[inlier].T @ Z[inlier], direction)[0])
    scores = Z @ direction
    scores = scores.clip(*np.quantile(scores, [0.02, 0.98]))
    (valley,) = valleys(scores[:, None])
    if valley is None:
        return False
    beyond = scores > valley.place
    return bool(beyond[~inlier].mean() > 0.5 and beyond[inlier].mean() < 0.05)
