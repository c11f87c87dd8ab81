"""The library's verbs."""

from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import Any

from calorig import connect
from calorig.archive import Archive
from calorig.archive.database import NoArchiveError
from calorig.archive.deadlines import hurried_when
from calorig.archive.keeper import Keeper
from calorig.archive.outlines import terms_of
from calorig.dialogue import Event, Operator, Planned, Question, Updated
from calorig.domain.calibration import Calibration
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import message
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig.unit import Unit, settings
from calorig.unit.settings import Change


class NotArchivedError(BenchError):
    """The run was made, but the archive failed meanwhile. The message names the file that holds it."""

    def __init__(self, trouble: BenchError, run: Run) -> None:
        super().__init__(trouble.cause, "archive", advice=trouble.advice, command=trouble.command)
        self.run = run


def verify(
    unit: str | None = None,
    *,
    profile: str | Path | None = None,
    meter_port: str | None = None,
    address: str | int | None = None,
    trace: str | Path | None = None,
    archive: str | Path | None = None,
    console: Operator | None = None,
    **options: Any,
) -> Run:
    """Verify one meter, as `calorig verify` does, keep the record in the archive, and return it.

    `options` are the command's, with `_` for `-`, such as mode, volume, operator, order and yes.
    `console` is shown the progress, and answers questions. With none, a run that would add to a
    meter's billing registers needs `yes=True`, unless the unit is `sim`.

    Raises InputError for what cannot be used, and BenchError if no unit or archive can be reached.
    A later fault of the bench gives a record with the verdict "error". A later fault of the archive
    raises a BenchError whose `run` is the record, once that is finished and saved in a file.
    """
    if options.pop("dry_run", None):
        raise InputError(
            "verify always runs.", advice="For the time and energy of a run beforehand, call calorig.quote."
        )
    job = _job(options, yes=console is None and connect.is_simulator(unit))
    console = console or Operator()
    with hurried_when(console.aborted), Archive(archive) as opened:
        opening = connect.open_bench(
            unit, meter_port, profile, job.mode, trace=trace, address=address, operator=console
        )
        return verify_on(opening, opened, job, console)


def verify_on(
    opening: AbstractContextManager[connect.Connection], archive: Archive, job: Job, console: Operator
) -> Run:
    """As `verify`, for a face that keeps its archive open. The bench is opened once the archive proves writable."""
    with hurried_when(console.aborted):
        operator = KeepingOperator(archive, console)
        with opening as bench:
            job, notes = _in_its_order(job, archive, bench.unit.simulated)
            return operator.kept(Runner(bench.unit, bench.line, bench.profile, job, operator, archive, notes).verify())


def quote(
    unit: str | None = None,
    *,
    profile: str | Path | None = None,
    meter_port: str | None = None,
    address: str | int | None = None,
    trace: str | Path | None = None,
    archive: str | Path | None = None,
    console: Operator | None = None,
    **options: Any,
) -> Planned:
    """The points, time and energy of the run that `verify` would make with the same arguments.

    Nothing is fed in and nothing is stored. An archive that does not exist is not made.
    """
    job = _job(options, yes=False)
    console = console or Operator()
    with hurried_when(console.aborted), ExitStack() as stack:
        history = None
        with suppress(NoArchiveError):
            history = stack.enter_context(Archive(archive, create=False))
        opening = connect.open_bench(
            unit, meter_port, profile, job.mode, trace=trace, address=address, operator=console
        )
        return quote_on(opening, history, job, console)


def quote_on(
    opening: AbstractContextManager[connect.Connection], archive: Archive | None, job: Job, console: Operator
) -> Planned:
    """As `quote`, for a face that keeps its archive open."""
    with hurried_when(console.aborted), opening as bench:
        job, notes = _in_its_order(job, archive, bench.unit.simulated)
        return Runner(bench.unit, bench.line, bench.profile, job, console, archive, notes).quote()


def _in_its_order(job: Job, archive: Archive | None, simulated: bool) -> tuple[Job, list[Message]]:
    """With the order's plan, unless another is given, and what the operator should hear of that."""
    if not (archive and job.order.strip()) or job.check_meter:
        return job, []
    from calorig.orders import deciding_runs  # it is slow to import

    if not (plan := deciding_runs.plan_of(job.order, archive, simulated)):
        return job, []
    takes = "plan" not in job.model_fields_set and plan != job.plan
    job = job.changed(plan=plan) if takes else job
    if terms_of(job.whole_plan, job.whole_plan.rule) != terms_of(plan, plan.rule):
        return job, [message("order-plan-differs", plan=plan.name)]
    return job, [message("order-plan-taken", plan=plan.name)] if takes else []


def _job(options: dict[str, Any], yes: bool) -> Job:
    given = {key: value for key, value in options.items() if value is not None}
    return Job.parse({"yes": yes} | given, "Options")


def select_point(unit: Unit, point: int, hold_s: int) -> Calibration | None:
    """Connect a point's resistors, or none for 0, and return the unit's calibration.

    A unit without one takes any point, since its resistors have to be selected to be measured.
    """
    calibration = settings.stored(unit)
    if calibration and point > len(calibration.points):
        raise InputError(
            f"This unit has {len(calibration.points)} points.", advice="Choose one of them, or 0 for none."
        )
    unit.select(point, hold_s)
    return calibration


def change_settings(
    unit: Unit,
    archive: Archive,
    password: str,
    new: Calibration | None,
    *,
    clear_runs: bool = False,
    new_password: str | None = None,
    who: str = "",
    source: str = "set",
    detail: dict[str, Any] | None = None,
) -> list[Change]:
    """Change an open unit's settings, and put that in the audit trail. An attempt that fails goes there too.

    `source` and `detail` are kept with a new calibration, in the unit's history.
    """
    archive.require_writable()
    with faults_in_words():
        old = settings.stored(unit)
    name = known.serial if (known := new or old) else unit.chip_id
    done: list[Change] = []
    try:
        with faults_in_words():
            settings.apply(unit, password, new, clear_runs, new_password, done)
            held = unit.calibration() if new else None  # as the EEPROM rounds it
    except BaseException as error:
        code = error.code if isinstance(error, BenchError) else "stopped"
        outcome = "refused (wrong password)" if code == "wrong-password" else f"attempted, perhaps in part ({code})"
        wanted = settings.differences(old, new) if new else []
        archive.add_settings(name, wanted + done, who=who, simulated=unit.simulated, outcome=outcome)
        raise
    changes = (settings.differences(old, held) if held else []) + done
    try:
        archive.add_settings(name, changes, who=who, simulated=unit.simulated, outcome="changed")
        if held:
            archive.add_calibration(old, held, who=who, simulated=unit.simulated, source=source, detail=detail)
    except BenchError as error:
        listed = "; ".join(f"{key} from {before} to {after}" for key, before, after in changes)
        raise BenchError(
            f"{error.cause} The unit was changed all the same, so note this: {listed}.",
            "archive",
            advice=error.advice,
            command=error.command,
            page=error.page,
        ) from None
    return changes


class KeepingOperator(Operator):
    """The operator that stores each state of one run before the console sees it."""

    def __init__(self, archive: Archive, console: Operator) -> None:
        self._keeper = Keeper(archive)
        self._console = console

    def show(self, event: Event) -> None:
        if isinstance(event, Updated):
            self._keeper.keep(event.run)
        self._console.show(event)

    def ask(self, question: Question) -> str | None:
        return self._console.ask(question)

    def aborted(self) -> bool:
        return self._console.aborted()

    def kept(self, run: Run) -> Run:
        """The finished run, if the archive has it."""
        if trouble := self._keeper.trouble():
            raise NotArchivedError(trouble, run)
        return run
