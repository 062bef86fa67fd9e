"""The installed claims and profiles, found through entry points."""

from collections.abc import Iterable, Sequence
from importlib.metadata import entry_points

from ..errors import InputError, unknown_name
from ..results import ClaimRecord, ErratumRecord
from .check import expand
from .claim import Claim
from .setting import Grid, as_params


def installed_claims() -> list[Claim]:
    """Every claim of the entry-point group `rgmcheck.claims`."""
    claims: dict[str, Claim] = {}
    for entry in sorted(entry_points(group="rgmcheck.claims"), key=lambda entry: entry.name):
        for claim in entry.load():
            if claims.setdefault(claim.id, claim) is not claim:
                raise InputError(f"two installed claims have the ID {claim.id!r}")
    if not claims:
        raise InputError("no claims are installed; install the project with `pip install .`")
    return list(claims.values())


def installed_profile(name: str) -> Sequence[Grid]:
    entries = entry_points(group="rgmcheck.profiles")
    if name not in entries.names:
        raise unknown_name("profile", name, sorted(entries.names))
    profile: Sequence[Grid] = entries[name].load()
    return profile


def falls_under(claim: Claim, prefixes: Iterable[str]) -> bool:
    return any(f"{claim.id}.".startswith(f"{prefix}.") for prefix in prefixes)


def select(claims: Sequence[Claim], ids: Sequence[str]) -> list[Claim]:
    """The claims at or under any of `ids`; all of them if there are none."""
    for name in ids:
        if not any(falls_under(claim, [name]) for claim in claims):
            known = (part for claim in claims for part in (claim.id.split(".")[0], claim.id))
            raise unknown_name("claim", name, dict.fromkeys(known))
    return [claim for claim in claims if not ids or falls_under(claim, ids)]


def describe(claim: Claim) -> ClaimRecord:
    erratum = None
    if known := claim.erratum:
        erratum = ErratumRecord(
            label=known.label,
            reason=known.reason,
            witness=as_params(known.witness),
            corrected=known.corrected,
        )
    return ClaimRecord(
        id=claim.id,
        title=claim.title,
        source=claim.source,
        statement=claim.statement,
        kind=claim.kind,
        constant=claim.constant.name if claim.constant else None,
        defaults=as_params(claim.defaults),
        hypotheses=[each.name for each in next(expand(claim, {})).hypotheses()],
        erratum=erratum,
        slips=list(claim.slips),
    )
