"""Theorem 1 with C_0 = 9, under the paper's own hypotheses.

With probability at least 1 - 3 delta, Theta-hat is zero on the inliers, and

    ||Delta||_{1,1} <= 9 phi |O| p sqrt(L/n),
    ||Delta||_{2,1} <= 9 phi |O| sqrt(pL/n),
    ||Delta||_{2,2} <= 9 phi sqrt(|O| p L/n).

The paper's hypotheses imply those of theorem1_explicit.py, and keep its constant below 8.22. The
proof, in docs/proofs.md, is this project's and has not been refereed.
"""

from dataclasses import replace
from functools import partial

from rgmcheck.checks import Constant

from .common.hypotheses import sample_defaults
from .common.witness_bounds import CONCLUSION, NOTATION, UNREFEREED, formulas, measure
from .theorem1 import THEOREM1

C0 = 9

TIGHT = replace(
    THEOREM1,
    id="theorem1.tight",
    title=f"Theorem 1 with a constant of {C0}, and no inlier flagged",
    source="This project's strengthening of Theorem 1",
    statement=(
        f"{NOTATION} Suppose the hypotheses of Theorem 1. {CONCLUSION}, where $C_0 = {C0}$. "
        f"{UNREFEREED}"
    ),
    defaults=sample_defaults(n=300_000, p=2, magnitude=40),
    formulas=partial(formulas, constant=C0),
    measure=partial(measure, constant=C0),
    constant=Constant("C_0", C0),
)
