"""A claim with the settings at which it is to be tested."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..errors import InputError, cause, non_negative
from ..results import Params, SearchRecord
from .claim import Claim, Hypothesis, RateClaim
from .setting import KEYS, Setting, Values, as_params, axis, combinations

PATH_KEYS = ("n", "p", "outliers", "magnitude")


@dataclass(frozen=True)
class Check:
    """One claim at one setting, or a rate claim along one path.

    Attributes
    ----------
    params : the values of the claim's keys. On a path, one key has a list.
    replicates : for each setting; zero if nothing is simulated.
    sampler_error : a bound on the probability that the compressed sampler misleads in any of them.
    search : how the setting was chosen, if by a search.
    """

    claim: Claim
    params: Params
    settings: tuple[Setting, ...]
    replicates: int = 0
    sampler_error: float = 0.0
    search: SearchRecord | None = None

    @property
    def along(self) -> str | None:
        """The key that varies."""
        return next((key for key, x in self.params.items() if isinstance(x, list)), None)

    def measurements_at(self, setting: Setting) -> int:
        """The replicates; or one if the claim is computed there, or none if it is beyond reach."""
        return self.replicates or int(self.claim.exact(setting) is not None)

    def hypotheses(self) -> list[Hypothesis]:
        """Each as it stands at the first setting where it fails, or else at the last."""
        found = [
            next((each for each in series if not each.holds), series[-1])
            for series in zip(*map(self.claim.hypotheses, self.settings), strict=True)
        ]
        if isinstance(self.claim, RateClaim):
            found += self.claim.path_hypotheses(self.settings)
        return found

    def in_scope(self) -> bool:
        return all(hypothesis.holds for hypothesis in self.hypotheses())

    def is_witness(self) -> bool:
        """Whether this is where the claim's erratum must show, whichever sampler is used."""
        return self.claim.erratum is not None and any(
            self._laws() == other._laws()
            for other in expand(self.claim, self.claim.erratum.witness)
        )

    def _laws(self) -> list[Setting]:
        return [replace(setting, sampler="auto") for setting in self.settings]


def expand(claim: Claim, values: Values) -> Iterator[Check]:
    """The checks on a grid. Keys that the claim does not depend on are ignored."""
    grid = as_params({key: values.get(key, usual) for key, usual in claim.defaults.items()})
    covered: set[Setting] = set()
    for key in PATH_KEYS if isinstance(claim, RateClaim) else ():
        steps = sorted(x for x in axis(grid.get(key, ())) if not isinstance(x, str) and x > 0)
        for point in combinations(grid | {key: 1}) if len(steps) > 1 else ():
            settings = tuple(_setting(claim, point | {key: step}) for step in steps)
            covered.update(settings)
            yield Check(claim, as_params({**point, key: steps}), settings)
    for point in combinations(grid):
        if (setting := _setting(claim, point)) not in covered:
            yield Check(claim, params_of(claim, setting), (setting,))


def require_sound(check: Check) -> None:
    """Try a claim's own functions, so that a fault in them shows before the simulation."""
    try:
        check.hypotheses()
        for setting in check.settings:
            non_negative("its allowed probability", check.claim.allowed_rate(setting))
    except Exception as error:  # a plug-in's code may raise anything
        raise InputError(f"for {check.claim.id}, {cause(error)}") from None


def params_of(claim: Claim, setting: Setting) -> Params:
    return {key: getattr(setting, key) for key in KEYS if key in claim.defaults}


def _setting(claim: Claim, point: dict[str, int | float | str]) -> Setting:
    try:
        setting = Setting.of(point)
    except InputError as error:  # the values at fault may be the claim's own defaults
        raise InputError(f"for {claim.id}, {error}") from None
    return claim.adjust(setting) if claim.adjust else setting
