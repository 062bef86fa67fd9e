"""The settings of the paper's Figures 1-4, and of variations on them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..checks import Claim, Grid
from ..checks.keys import Spelled, listed
from ..errors import InputError, finite_number, unknown_name, whole_number
from ..montecarlo.study import Study, plan
from .claims import COMPETITIVE, REFIT

TITLE = "The experiments of Balmand and Dalalyan"
CLAIMS: list[Claim] = [REFIT, COMPETITIVE]
REPLICATES = 50
MODELS = ("1", "2", "3", "4")
EPSILONS = (0.05, 0.10, 0.15, 0.20, 0.25, 0.30)
KEYS = ("n", "p", "model", "epsilon", "outliers")


def plan_experiments(settings: Mapping[str, Any], reps: int | None, seed: int) -> Study:
    """Both claims at every combination of the values in `settings`.

    The outliers are given either as shares of n, by `epsilon`, or as counts, by `outliers`.
    """
    settings = {
        key: x.split_values(key, is_text=key == "model") if isinstance(x, Spelled) else x
        for key, x in settings.items()
    }
    for key, values in settings.items():
        if key not in KEYS:
            raise unknown_name("key", key, KEYS)
        if not listed(values):
            raise InputError(f"{key} has no values")
    if "epsilon" in settings and "outliers" in settings:
        raise InputError("give either epsilon, a share of n, or outliers, a count, not both")
    sizes = [whole_number("n", n, 1) for n in listed(settings.get("n", REFIT.defaults["n"]))]
    dimensions = [whole_number("p", p, 2) for p in listed(settings.get("p", REFIT.defaults["p"]))]
    models = [str(model) for model in listed(settings.get("model", MODELS))]
    if unknown := [model for model in models if model not in MODELS]:
        raise unknown_name("model", unknown[0], MODELS)

    grids = []
    for n in sizes:
        counts = _outliers(settings, n)
        if n - max(counts) < max(dimensions) + 2:
            raise InputError(
                f"n = {n} with {max(counts)} outliers leaves too few inliers for "
                f"p = {max(dimensions)}; the likelihood and the MCD need at least p + 2"
            )
        values = {"n": [n], "p": dimensions, "model": models, "outliers": counts}
        grids.append(Grid([claim.id for claim in CLAIMS], values, REPLICATES))
    return replace(plan(CLAIMS, grids, reps, seed), title=TITLE)


def _outliers(settings: Mapping[str, Any], n: int) -> list[int]:
    if "outliers" in settings:
        given = listed(settings["outliers"])
        if shares := [x for x in given if isinstance(x, float) and 0 < x < 1]:
            raise InputError(f"outliers is a count; for a share, write epsilon={shares[0]:g}")
        return [whole_number("outliers", count, 0) for count in given]
    shares = [finite_number("epsilon", x) for x in listed(settings.get("epsilon", EPSILONS))]
    if wrong := [x for x in shares if not 0 <= x < 1]:
        raise InputError(f"epsilon is a share from 0 to below 1, such as 0.05; got {wrong[0]:g}")
    return [round(share * n) for share in shares]
