"""`rgmcheck replay`."""

import faulthandler
import json
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..checks import Claim
from ..checks.base_trial import BaseTrial
from ..checks.measurement import Outcome
from ..errors import InputError, cause, note, printable, unknown_name
from ..io.folders import write_generated
from ..report.phrases import assignments
from ..results import CheckResult, Results
from .options import Plugins, known_claims

if TYPE_CHECKING:
    from ..report.sections import Row

FORMAT = 1


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    name: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="The claim. Default: the first with a finding."),
    ] = None,
    number: Annotated[
        int | None, typer.Option("--check", help="The check's number in the claim's table.")
    ] = None,
    replicate: Annotated[
        int | None,
        typer.Option(help="Counted from 0. Default: the first to fail, or to violate the claim."),
    ] = None,
    point: Annotated[
        int | None, typer.Option(help="The setting on a rate claim's path, counted from 1.")
    ] = None,
    solver: Annotated[str | None, typer.Option(help="The run's --solver, if it had one.")] = None,
    plugin: Plugins = None,
    out: Annotated[
        Path | None, typer.Option(help="Where to save the data. Default: in DIR/replays.")
    ] = None,
) -> None:
    """Run one replicate again, and save its sample and any solution."""
    from ..certificates.loading import load_solver
    from ..montecarlo import replay as replaying
    from ..montecarlo.storage import store
    from ..montecarlo.workers import resources
    from ..montecarlo.workers.replicate import failure, observe, one_thread
    from ..report.markup import slug

    results = store.load(folder)
    folder = folder if folder.is_dir() else folder.parent
    row = _row(results, name, number)
    claim = _claim(row.check, results, plugin)
    # Code that a stored file names is never run unless the command names it too.
    if results.solver and not solver:
        raise InputError(f"this run measured another solver; add --solver {results.solver}")
    function = load_solver(solver) if solver else None
    choice = replaying.choose(folder, results, row.check, claim, point, replicate)
    s, seed = choice.setting, results.provenance.seed
    resources.require_room(choice.check, s, resources.available_bytes())
    place = f"{slug(claim.id)}-{row.number}-{choice.point}-{choice.replicate}"
    target = out or folder / "replays" / place
    if (target / store.RESULTS).exists() or (target / store.RUN).exists():
        raise InputError(f"{target} holds a run; choose another --out")

    about = {"format": FORMAT, "claim": claim.id, "setting": vars(s), "seed": seed}
    about |= {"replicate": choice.replicate, "solver": solver}
    where = assignments({key: getattr(s, key) for key in row.shown})
    print(f"{claim.id}, check {row.number}, replicate {choice.replicate}: {where}")
    faulthandler.enable(sys.__stderr__ or sys.stderr)
    with one_thread():
        trial = claim.design.start(seed, s, choice.replicate, function)
        files, facts = _sample(trial) if choice.check.reads_sample else ({}, {})
        _save(target, files, about | facts)  # first, in case the claim ends this process
        print(printable(f"Data: {target}"), flush=True)
        try:
            outcome = observe(claim, s, trial)
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            outcome = failure(error)
    more_files, more_facts = trial.work_record()
    _save(target, files | more_files, about | facts | more_facts)
    _show(outcome, choice.stored, results.tighten)
    raise typer.Exit(1 if outcome.causes else 0)


def _sample(trial: BaseTrial) -> tuple[dict[str, bytes], dict[str, object]]:
    try:
        return trial.sample_record()
    except (Exception, SystemExit) as error:  # if the claim reads it, its traceback follows
        note(f"there is no sample to save, as the draw fails with {cause(error)}")
        return {}, {}


def _row(results: Results, name: str | None, number: int | None) -> "Row":
    from ..report.sections import sections

    names = [claim.id for claim in results.claims]
    if name is not None and name not in names:
        raise unknown_name("claim in this run:", name, names)
    if name is None and number is not None and len(names) > 1:
        raise InputError("--check counts within one claim; give its ID too")
    rows = [row for s in sections(results) if name in (None, s.claim.id) for row in s.rows]
    if number is not None and not 1 <= number <= len(rows):
        raise InputError(f"check must be from 1 to {len(rows)}, got {number}")
    return min(
        (row for row in rows if number in (None, row.number)),
        key=lambda row: (
            not row.check.replicates,
            not row.check.failed,
            not row.check.findings,
            not row.check.violations,
        ),
    )


def _claim(check: CheckResult, results: Results, plugins: list[Path] | None) -> Claim:
    from ..experiments.study import CLAIMS

    for claim in (*known_claims(plugins), *CLAIMS):
        if claim.id == check.claim:
            return claim
    files = " ".join(f"--plugin {file}" for file in results.provenance.plugins) or "--plugin FILE"
    raise InputError(f"{check.claim} is not an installed claim; add {files}")


def _save(target: Path, files: dict[str, bytes], about: dict[str, object]) -> None:
    described = {"replay.json": (json.dumps(about, indent=1) + "\n").encode()}
    write_generated(target, files | described, "replay")


def _show(outcome: Outcome, stored: Outcome | None, tighten: float) -> None:
    from . import terminal

    for why in outcome.causes:
        print(f"Failed: {why}")
    if found := outcome.measurement:
        table = terminal.table("inequality", "value", "bound", "ratio", "")
        for each in found.inequalities:
            figures = (f"{x:.6g}" for x in (each.value, each.bound, each.ratio()))
            table.add_row(each.name, *figures, "VIOLATED" if each.violated(tighten) else "")
        terminal.console().print(table)
        if tighten != 1:
            print(f"The run tightened these bounds by a factor of {tighten:g}.")
        if found.unmet:
            print(f"The sample does not meet the premise: {found.unmet}")
        for name, value in found.statistics.items():
            print(f"{name}: {value:.6g}")
    if outcome.gap is not None:
        print(f"relative gap: {outcome.gap:.1e}")
    for test, error in outcome.errors.items():
        print(f"error in the {test}: {error:.1e}")
    if stored is not None:
        same = _numbers(outcome) == _numbers(stored)
        print(f"This {'equals' if same else 'DIFFERS from'} the stored outcome.")


def _numbers(outcome: Outcome) -> str:
    found = outcome.measurement
    # As text, in which a NaN equals itself.
    return repr((outcome.causes, found and (found.inequalities, found.statistics)))
