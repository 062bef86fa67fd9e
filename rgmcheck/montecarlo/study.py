"""Which checks a run makes, and with which sampler."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..certificates.loading import Solver
from ..checks import Claim, Grid, SampledClaim, Setting, SimulatedClaim
from ..checks.check import Check, expand, require_sound
from ..errors import InputError, positive, whole_number
from ..model.compressed import NEGLIGIBLE
from .workers.resources import replicate_bytes

DEFAULT_REPLICATES = 400
# Below this many entries, a direct sample costs no more than a compressed one.
WORTH_COMPRESSING = 10_000
# An out-of-scope check that would need more memory than this is reported without a measurement.
BEYOND_REACH = 2**40
SEARCHED_KEYS = ("model", "contamination", "magnitude")


@dataclass(frozen=True)
class Study:
    """All that determines a run's `checks`.

    `searched` holds the places in `checks` of those whose worst case is yet to be found.
    `solver` is, or names, a function to use in the place of the reference solver.
    `code` has, by claim, the digest of what measures it. It is taken once, when a run starts.
    """

    checks: Sequence[Check]
    seed: int = 0
    tighten: float = 1.0
    searched: frozenset[int] = frozenset()
    solver: Solver | None = None
    code: Mapping[str, str] = field(default_factory=dict)

    @property
    def solver_name(self) -> str | None:
        if self.solver is None or isinstance(self.solver, str):
            return self.solver
        return str(getattr(self.solver, "__qualname__", type(self.solver).__qualname__))

    @property
    def claims(self) -> list[Claim]:
        return list({check.claim.id: check.claim for check in self.checks}.values())

    def fingerprint(self) -> str:
        """Equal for studies that draw the same samples for the same claims."""
        planned = [(check.claim.id, check.params) for check in self.checks]
        text = json.dumps([self.seed, planned, sorted(self.searched), self.solver_name])
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def plan(
    claims: Sequence[Claim],
    grids: Sequence[Grid],
    replicates: int | None = None,
    seed: int = 0,
    tighten: float = 1.0,
    solver: Solver | None = None,
    most_entries: float = math.inf,
) -> Study:
    """Each claim at each distinct setting of the grids that name it.

    Checks whose samples would have more than `most_entries` are left out.
    """
    if replicates is not None:
        whole_number("reps", replicates, 1)
    checks: dict[tuple[str, tuple[Setting, ...], bool], Check] = {}
    for claim in claims:
        for grid in (grid for grid in grids if claim.id in grid.claims):
            for bare in expand(claim, grid.values):
                require_sound(bare)
                check = with_sampler(
                    bare, replicates or grid.replicates or DEFAULT_REPLICATES, solver
                )
                if check.replicates and any(s.rows * s.p > most_entries for s in check.settings):
                    continue
                search = grid.search and _searchable(check)
                checks.setdefault((claim.id, check.settings, search), check)
    searched = frozenset(k for k, (_, _, search) in enumerate(checks) if search)
    seed, tighten = whole_number("seed", seed, 0), positive("tighten", tighten)
    return Study(list(checks.values()), seed, tighten, searched, solver)


def _searchable(check: Check) -> bool:
    claim = check.claim
    free = claim.adjust is None and all(key in claim.defaults for key in SEARCHED_KEYS)
    return isinstance(claim, SampledClaim) and free and check.replicates > 0


def with_sampler(check: Check, replicates: int, solver: Solver | None) -> Check:
    """Give a check its sampler and replicates, if it is to be simulated."""
    claim, first = check.claim, check.settings[0]
    unsimulated = replace(check, params={k: x for k, x in check.params.items() if k != "sampler"})
    if not isinstance(claim, SimulatedClaim) or claim.exact(first):
        return unsimulated
    escape = max(claim.escape(setting) for setting in check.settings)
    sampler = first.sampler
    # No other solver can be told to hold Theta at zero in some rows.
    if solver not in (None, "zero"):
        if sampler == "compressed":
            raise InputError("--solver needs every row of the sample; use sampler=direct or auto")
        sampler = "direct"
    elif sampler == "auto":
        cheaper = first.inliers > 2 * first.p and first.inliers * first.p > WORTH_COMPRESSING
        sampler = "compressed" if cheaper and escape <= NEGLIGIBLE else "direct"
    elif sampler == "compressed" and claim.compress_at is None:
        raise InputError(f"{claim.id} needs every row of the sample; use sampler=direct or auto")
    elif sampler == "compressed" and escape > NEGLIGIBLE:
        raise InputError(
            f"sampler=compressed is not valid for {claim.id} at n={first.n}, p={first.p}: an "
            f"inlier row could be active with probability up to {escape:.1g}; use sampler=direct"
        )
    settings = tuple(replace(setting, sampler=sampler) for setting in check.settings)
    if max(map(replicate_bytes, settings)) > BEYOND_REACH and not check.in_scope():
        return unsimulated
    return replace(
        check,
        params=check.params | {"sampler": sampler},
        settings=settings,
        replicates=replicates,
        sampler_error=escape * replicates * len(settings) if sampler == "compressed" else 0.0,
    )
