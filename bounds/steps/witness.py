"""The witness lemma: the deterministic step behind `theorem1.tight` and `theorem1.explicit`.

With the quantities of common/witness_terms.py, let X_I have rank p and theta < 1.

(a) Every minimiser among the Theta that are zero on the inliers satisfies

    ||Delta||_{2,2} <= (1 + g) lam sqrt|O| max_j s_j / sqrt(1 - theta) + ||N||_{2,2}.

(b) If also rho + lam sqrt(h g |O|) < lam, every minimiser of the program is zero on the inliers.

A direct sample tests both parts, and a compressed one tests (a) alone. The lemma holds at every
lam, so any `lam_factor` is in scope; near 1, the premise of (b) is only just met.

The proof, in docs/proofs.md, is this project's and has not been refereed.
"""

from rgmcheck.checks import SampledClaim

from ..common.hypotheses import sample_defaults
from ..common.penalty import OPTIONAL
from ..common.witness_terms import measure_lemma
from ..theorem1 import penalty_at

WITNESS = SampledClaim(
    id="theorem1.witness",
    title="The error in terms of least squares on the inliers",
    source="This project's lemma for Theorem 1",
    statement=(
        r"Write $X$ for $X/\sqrt{n}$. Let $B^0$ be the least-squares estimate of $B^*$ from the "
        r"inliers, $r_j$ its residuals, $s_j = \|r_j\|_2$, $h$ the largest leverage in $X_I$, "
        r"$\rho^2 = \max_i \sum_j r_{ij}^2/s_j^2$, $g = \|X_O (X_I^\top X_I)^{-1} X_O^\top\|$ and "
        r"$\theta = (1 + g) |O| \lambda^2$. If $\theta < 1$ and "
        r"$\rho + \lambda \sqrt{h g |O|} < \lambda$, then $\hat\Theta$ is zero on the inliers, and "
        r"$\|\Delta\|_{2,2} \le (1 + g) \lambda \sqrt{|O|} \max_j s_j / \sqrt{1 - \theta} + "
        r"\|X_O B^0 - \Theta^*_O\|_{2,2}$. The proof is this project's, and is unrefereed."
    ),
    defaults=sample_defaults(n=30_000, p=2, magnitude=60),
    optional=OPTIONAL,
    formulas=lambda s: {"lam": penalty_at(s)},
    measure=lambda trial, s: measure_lemma(trial, penalty_at(s)),
    compress_at=penalty_at,
)
