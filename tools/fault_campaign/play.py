"""One case played through the library, and what the simulator and a fresh archive saw of it."""

import random
import traceback
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from calorig import api
from calorig.archive import Archive
from calorig.archive.importing import import_file
from calorig.archive.integrity import check
from calorig.connect import Connection
from calorig.dialogue import Event, Operator, Planned, Question
from calorig.documents import fitness
from calorig.domain.check_limits import Demands
from calorig.domain.profile import Profile
from calorig.domain.records import PointResult, Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.meter_bay import MeterBay
from calorig.sim.rig import Rig
from calorig.support.errors import CalorigError
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.profile import encode

from . import bench_faults, feeds, host_faults, shortcut
from .bench_faults import Stage
from .cases import HOST_FAULTS, NEVER, ONSITE, TRAPS, USUAL_LABEL, Case
from .desk import Desk
from .feeds import Feeds
from .meter_types import PLAIN, USUAL_NOISE_K
from .profiles import profile_of

_LONGEST_S = 24 * 3600
_CHECK_SERIAL = "10000003"
_ONSITE_VOLUME_L = 2500
_NEAR_A_LIMIT = ("too-coarse", "contact", "billing-unproven", "unstated")


class Hung(BaseException):
    pass


@dataclass
class Played:
    """`trouble` is by invariant. `certifiable` is known only if the case was played with checks.

    `covered` says of each point with a result whether its U covers the planted error.
    """

    verdict: str = "none"
    fault: str | None = None
    serial: str | None = None
    feeds: Feeds = field(default_factory=Feeds)
    trouble: dict[str, str] = field(default_factory=dict)
    contacts_k: list[float] = field(default_factory=list)
    contact_lasts: bool = False
    read_temperatures: bool = True
    certifiable: bool | None = None
    covered: list[bool] = field(default_factory=list)
    allowed_wh: float = 0
    story: list[str] = field(default_factory=list)


def play(case: Case, desk: Desk, checked: bool = False) -> Played:
    """A bench that works takes the shortcut, and has no archive.

    With `checked`, the laboratory verifies its check meter before the run, and after it with the faults still there.
    """
    played = Played()
    with nullcontext() if case.bench_works and case.mode != ONSITE else desk.cleared() as archive:
        try:
            rig = Rig(case.scenario(), case.method)
            stage = Stage(case, rig, random.Random(f"faults {case.number}"), story=played.story)
            rig.timeline.after(_LONGEST_S * 10**6, _hang)
            with nullcontext() if case.mode == ONSITE else shortcut.long_naps(rig):
                if not archive:
                    _on_a_working_bench(stage, played)
                elif case.mode == ONSITE:
                    _onsite(stage, archive, played)
                elif checked:
                    _between_checks(stage, archive, played)
                else:
                    _at_the_pc(stage, archive, played)
        except Hung:
            played.trouble["hang"] = f"it had not ended after {_LONGEST_S // 3600} hours"
        except Exception as error:
            played.trouble["crash"] = repr(error)
            played.story.append(traceback.format_exc())
    return played


class _Console(Operator):
    def __init__(self, stage: Stage, played: Played) -> None:
        self._stage = stage
        self._played = played

    def show(self, event: Event) -> None:
        if isinstance(event, Planned):
            self._played.allowed_wh = event.most_wh
            self._stage.story.append(f"planned: {event.duration_s:.0f} s, at most {event.most_wh:.0f} Wh")
            self._stage.begin(event.duration_s + 2)

    def ask(self, question: Question) -> str | None:
        """Reads the meter's label."""
        case = self._stage.case
        label = USUAL_LABEL | case.label | {"place_on_label": case.meter["flow_sensor"]}
        answer = label.get(question.key, label.get(f"{question.key}_k"))
        return None if answer is None or case.told == NEVER else str(answer)


def _on_a_working_bench(stage: Stage, played: Played) -> None:
    case, rig, calculator = stage.case, stage.rig, stage.rig.world.calculator
    profile, job = profile_of(case, rig), _job(case, {"points": case.points})
    with stage.repairs:
        feeds.count(stage, played.feeds)
        run = Runner(*shortcut.connect(rig), profile, job, _Console(stage, played)).verify()
    _note_run(run, played)
    judged = [point for point in run.points if point.verdict in ("pass", "fail") or point.fault == "too-coarse"]
    played.covered = [abs((one.error_pct or 0) - case.error_pct(one.point)) <= one.uncertainty_pct for one in judged]
    if case.has_unstated:  # its errors are not the planted ones
        played.covered = []
        return
    rig.timeline.advance(1000 * 10**6)  # until the slowest register has it all
    counted_wh = calculator.fine.heat_wh + calculator.fine.cooling_wh - 2 * case.meter["start_energy_wh"]
    added_wh = counted_wh / (1 + max(map(case.error_pct, case.points)) / 100)
    is_billed = case.method != "non-legal" and "cross-counting" not in case.faults
    if is_billed and added_wh > played.allowed_wh:
        played.trouble["energy"] = f"{added_wh:.0f} Wh went in, where {played.allowed_wh:.0f} were allowed"


def _faulty_run(stage: Stage, archive: Archive, played: Played) -> Run | None:
    case, run = stage.case, None
    profile = profile_of(case, stage.rig)
    _arm(stage, archive, played)
    try:
        run = _verify(stage, archive, profile, {"points": case.points}, _Console(stage, played))
    except api.NotArchivedError as error:
        run = error.run
    except (CalorigError, host_faults.Killed) as error:
        played.story.append(repr(error))
    _note_contacts(stage, played)
    if run:
        _note_run(run, played)
    return run


def _note_run(run: Run, played: Played) -> None:
    played.verdict, played.fault, played.serial = run.verdict, run.fault, run.meter.serial
    played.read_temperatures = any(point.raw.offset for point in run.points)
    played.story += [
        f"{one.role} at point {one.point}: {len(one.doses)} doses from {one.selected_ms} ms" for one in run.series
    ]
    played.story += [*map(_told, run.points), *map(str, run.billing), str(run.shown), *run.notes, run.error or ""]


def _told(point: PointResult) -> str:
    return f"point {point.point}: {point.error_pct} ± {point.uncertainty_pct} % ({point.verdict}, {point.raw.offset})"


def _note_contacts(stage: Stage, played: Played) -> None:
    played.contacts_k = [contact.size_k for contact in stage.contacts if contact.size_k]
    played.contact_lasts = any(contact.size_k and contact.is_on for contact in stage.contacts)


def _at_the_pc(stage: Stage, archive: Archive, played: Played) -> None:
    with stage.repairs:
        run = _faulty_run(stage, archive, played)
    following = _next_run(stage, archive, played)
    if run and run.fault == "archive" and not played.feeds.went_out:  # it was refused before it began
        run = None
    with Archive(archive.name) as fresh:
        for file in Path(archive.name).parent.parent.rglob("calorig-*.json"):
            import_file(fresh, file)
        for kept in filter(None, (run, following)):
            if not _holds(fresh, kept):
                played.trouble["lost"] = f"run {kept.run} is not in the archive as it ended"
        if problems := check(fresh).problems:
            played.trouble["lost"] = problems[0]


def _between_checks(stage: Stage, archive: Archive, played: Played) -> None:
    """A check is judged against earlier ones, so two come first. Each has the wiring and the points of the run."""
    check_meter = _check_meter(stage, "pulses")
    job = {"mode": "pulses", "points": stage.case.points, "check_meter": True}
    stage.connect(check_meter)
    for _ in range(2):
        _verify(stage, archive, check_meter.profile(), job)
    stage.connect(stage.rig.world.bay)
    with stage.repairs:
        run = _faulty_run(stage, archive, played)
        stage.over = True  # a loose contact stays as it is
        stage.connect(check_meter)
        try:
            after = _verify(stage, archive, check_meter.profile(), job)
            played.story += ["The check after the run:", *map(_told, after.points), after.error or after.verdict]
        except (CalorigError, host_faults.Killed) as error:
            played.story.append(f"The check after the run: {error!r}")
    played.certifiable = run is not None and not fitness.refusals(run, archive, Demands())


def _check_meter(stage: Stage, mode: str) -> MeterBay:
    """A perfect meter without habits, but with the usual noise."""
    scenario = stage.case.scenario({"serial": _CHECK_SERIAL, "noise_k": USUAL_NOISE_K})
    return MeterBay(scenario.changed(seed=-1 - stage.case.number), stage.rig.timeline, stage.rig.world.bay.ohms, mode)


def _onsite(stage: Stage, archive: Archive, played: Played) -> None:
    case, rig, pulses = stage.case, stage.rig, stage.case.method == "pulses"
    amount = (
        {"volume": _ONSITE_VOLUME_L, "litres_per_pulse": rig.world.scenario.meter.litres_per_pulse} if pulses else {}
    )
    job = Job.parse({"mode": case.method} | amount, "The case")
    Unit(rig.usb).store_site_profile(encode([profile_of(case, rig)], job, rig.world.calibration, True), "calorig")
    earlier = [_press(rig)] if "log-cut" in case.faults else []
    with stage.repairs:
        _arm(stage, archive, played)
        stage.begin(15 + 14 * len(case.points))
        lit = _press(rig)
        _note_contacts(stage, played)
    rig.run_for(10**6)
    entries = log.fetch(Unit(rig.usb)).entries[::-1]
    _next_run(stage, archive, played)
    for index, colours in enumerate([*earlier, lit]):
        logged = entries[index]["verdict"] if index < len(entries) else None
        if (shown := _lit_verdict(colours, len(case.points))) and shown != logged:
            played.trouble["lost"] = f"the lamps showed {shown}, and the log has {logged}"
    if len(entries) > len(earlier):
        last = entries[-1]
        played.verdict, played.fault, played.serial = last["verdict"], last["fault"], last["meter_serial"]
        played.story.append(str(entries[-1]))


def _press(rig: Rig) -> list[str]:
    rig.world.panel.press()
    rig.run_for(400_000)
    while not rig.pico.firmware or rig.pico.firmware.button.busy():
        rig.run_for(1_000_000)
    lit = rig.world.panel.lit()
    # White with yellow is a pass that did not see the register which bills.
    return list(
        {point: "green" if {(point, "white"), (point, "yellow")} <= set(lit) else one for point, one in lit}.values()
    )


def _lit_verdict(colours: list[str], count: int) -> str | None:
    if len(colours) != count or not set(colours) <= {"green", "red"}:
        return None
    return "fail" if "red" in colours else "pass"


def _arm(stage: Stage, archive: Archive, played: Played) -> None:
    feeds.count(stage, played.feeds)
    # A change of settings goes first, since it is over before the run.
    for name in sorted(stage.case.faults, key=lambda name: name != "calibration-cut"):
        if name in HOST_FAULTS:
            getattr(host_faults, name.replace("-", "_"))(stage, archive)
        elif name not in TRAPS:
            getattr(bench_faults, name.replace("-", "_"))(stage)
    stage.repairs.callback(setattr, stage, "over", True)


def _verify(
    stage: Stage, archive: Archive, profile: Profile, options: dict[str, Any], console: Operator | None = None
) -> Run:
    job, unit = _job(stage.case, options), Unit(stage.rig.usb)
    line = stage.rig.optical_head if stage.case.optical else unit.meter_line
    return api.verify_on(
        nullcontext(Connection(unit, stage.rig.world.bay.in_view(line), profile)), archive, job, console or Operator()
    )


def _job(case: Case, options: dict[str, Any]) -> Job:
    return Job.parse({"mode": case.method, "yes": True} | options, "The case")


def _next_run(stage: Stage, archive: Archive, played: Played) -> Run | None:
    """With the fault gone, the same unit and open archive must measure the planted error.

    Any but a plain meter takes long, so a perfect one takes its place.
    """
    case = stage.case
    if case.bench_works:
        return None
    point = case.points[-1] if case.mode == ONSITE else 3  # the quickest
    bay, planted_pct = stage.rig.world.bay, case.error_pct(point)
    if case.habits or case.meter_type not in PLAIN:
        bay, planted_pct = _check_meter(stage, case.method), 0
        stage.connect(bay)
    stage.rig.run_for(10**6)  # its last command may still be on the line
    while stage.rig.world.calculator.is_autointegrating:  # a run that broke off cannot stop it
        stage.rig.run_for(10**6)
    stage.rig.run_for(stage.chance.choice([1, 3, 15]) * 10**6)
    options: dict[str, Any] = {"points": [len(case.points) if case.mode == ONSITE else point]}
    options |= {} if case.method == "pulses" else {"integrations": 2}
    try:
        run = _verify(stage, archive, bay.profile(), options)
    except CalorigError as error:
        played.trouble["next"] = str(error)
        return None
    if not run.points or (error_pct := run.points[0].error_pct) is None or run.fault not in (None, *_NEAR_A_LIMIT):
        played.trouble["next"] = str(run.error)
    elif abs(error_pct - planted_pct) > 3 * run.points[0].uncertainty_pct:
        played.trouble["next"] = f"it measured {error_pct} %"
    return run


def _holds(archive: Archive, run: Run) -> bool:
    with suppress(CalorigError):
        return archive.stored(run.run).document == run.document()
    return False


def _hang() -> NoReturn:
    raise Hung
