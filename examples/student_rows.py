"""Does the bound of Theorem 1 survive rows with heavy tails? The paper does not say that it does.

rgmcheck verify --plugin examples/student_rows.py --set df=3,10
"""

import numpy as np

from rgmcheck.bounds.variants import variant


def student(rng, shape, s):
    """Rows of a multivariate Student t law, scaled to the identity as their covariance."""
    scales = np.sqrt((s.df - 2) / rng.chisquare(s.df, (shape[0], 1)))
    return scales * rng.standard_normal(shape)


CLAIM = variant(
    "theorem1",
    id="theorem1-student",
    title="Theorem 1 with Student-t rows",
    rows=student,
    defaults={"df": 5.0},
)
