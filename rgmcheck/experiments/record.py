"""A contest as it is stored in a measurement, and read back over a setting's replicates."""

from dataclasses import dataclass, replace

from ..checks import Measurement
from ..checks.measurement import measured
from ..checks.paired_claim import Judged
from .contest import Contest


def with_record(measurement: Measurement, held: Contest) -> Measurement:
    diagnostics: dict[str, float] = {}
    for name, oracle in held.oracles.items():
        if oracle.tuning:
            counts = {"edge": oracle.at_edge, "tried": oracle.tried, "undefined": oracle.undefined}
            diagnostics |= {f"{key}: {name}": x for key, x in (oracle.tuning | counts).items()}
    return replace(
        measurement,
        statistics={f"error: {name}": oracle.error for name, oracle in held.oracles.items()},
        failures=held.failures,
        diagnostics=diagnostics,
        # Further digits are noise, and would take up much of the stored file.
        seconds={name: float(f"{x:.2g}") for name, x in held.seconds.items()},
    )


@dataclass(frozen=True)
class Performance:
    """One method over the replicates of some settings."""

    method: str
    checks: list[Judged]

    @property
    def samples(self) -> int:
        return sum(len(check.outcomes) for check in self.checks)

    @property
    def errors(self) -> list[float]:
        """On the samples where it did not fail."""
        key = f"error: {self.method}"
        return [m.statistics[key] for m in self._measurements() if key in m.statistics]

    @property
    def failed(self) -> int:
        """A replicate that failed as a whole counts against every method."""
        return self.samples - len(self.errors)

    @property
    def seconds(self) -> list[float]:
        return [m.seconds[self.method] for m in self._measurements() if self.method in m.seconds]

    def diagnostic(self, name: str) -> list[float]:
        """A tuning parameter's oracle values, or "edge", "tried" or "undefined"."""
        key = f"{name}: {self.method}"
        return [m.diagnostics[key] for m in self._measurements() if key in m.diagnostics]

    def _measurements(self) -> list[Measurement]:
        return [m for check in self.checks for m in measured(check.outcomes)]
