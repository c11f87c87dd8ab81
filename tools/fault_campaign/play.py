"""One case played through the library, and what the simulator and a fresh archive saw of it."""

import random
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from calorig import api, connect
from calorig.archive import Archive
from calorig.archive.check import check
from calorig.archive.importing import import_file
from calorig.dialogue import Event, Operator, Planned
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.sim.rig import Rig
from calorig.support.errors import CalorigError
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.profile import encode

from . import bench_faults, host_faults
from .bench_faults import Stage
from .cases import HOST_FAULTS, ONSITE, Case
from .desk import Desk

_LONGEST_US = 3600 * 10**6
_ONSITE_VOLUME_L = 2500
_NEAR_A_LIMIT = ("too-coarse", "contact")


class Hung(BaseException):
    pass


@dataclass
class Played:
    """`fed` and `planned` have the pulses or autointegrations of each point that got any. `trouble` is by invariant."""

    verdict: str = "none"
    fault: str | None = None
    serial: str | None = None
    fed: list[int] = field(default_factory=list)
    planned: list[int] = field(default_factory=list)
    trouble: dict[str, str] = field(default_factory=dict)
    contacts_k: list[float] = field(default_factory=list)
    story: list[str] = field(default_factory=list)


def play(case: Case, desk: Desk, quiet: bool = False) -> Played:
    """With `quiet`, the meter has none of the noise that its profile states."""
    rig = Rig(case.scenario(), case.method)
    if quiet:
        rig.world.calculator.settings.noise_k = 0
    stage = Stage(case, rig, random.Random(f"faults {case.number}"))
    played = Played(contacts_k=stage.contacts_k, story=stage.story)
    rig.timeline.after(_LONGEST_US, _hang)
    with desk.cleared() as archive:
        try:
            (_onsite if case.mode == ONSITE else _at_the_pc)(stage, archive, played)
        except Hung:
            played.trouble["hang"] = "it had not ended after an hour"
        except Exception as error:
            played.trouble["crash"] = repr(error)
    return played


class _Console(Operator):
    def __init__(self, stage: Stage, played: Played) -> None:
        self._stage, self._played = stage, played

    def show(self, event: Event) -> None:
        if isinstance(event, Planned):
            self._played.planned = [point.raw.feed.pulses or 1 for point in event.points]
            self._stage.begin(event.duration_s + 2)


def _at_the_pc(stage: Stage, archive: Archive, played: Played) -> None:
    case, run = stage.case, None
    with stage.repairs:
        _arm(stage, archive, played)
        try:
            run = _verify(stage, archive, _Console(stage, played), case.points)
        except api.NotArchivedError as error:
            run = error.run
        except (CalorigError, host_faults.Killed) as error:
            played.story.append(repr(error))
    if run:
        played.verdict, played.fault, played.serial = run.verdict, run.fault, run.meter.serial
        errors = [f"{point.error_pct} % ({point.verdict}, {point.raw.offset})" for point in run.points]
        played.story += [*errors, *run.notes, run.error or ""]
    following = _next_run(stage, archive, played)
    if run and run.fault == "archive" and not played.fed:  # it was refused before it began
        run = None
    with Archive(archive.name) as fresh:
        for file in Path(archive.name).parent.parent.rglob("calorig-*.json"):
            import_file(fresh, file)
        for kept in filter(None, (run, following)):
            if not _holds(fresh, kept):
                played.trouble["lost"] = f"run {kept.run} is not in the archive as it ended"
        if problems := check(fresh).problems:
            played.trouble["lost"] = problems[0]


def _onsite(stage: Stage, archive: Archive, played: Played) -> None:
    case, rig, pulses = stage.case, stage.rig, stage.case.method == "pulses"
    job = Job.parse({"mode": case.method, "volume": _ONSITE_VOLUME_L if pulses else None}, "The case")
    Unit(rig.usb).store_site_profile(encode(rig.profile(), job, simulated=True), "calorig")
    played.planned = [_ONSITE_VOLUME_L // 50 if pulses else 1] * len(case.points)
    earlier = [_press(rig)] if "log-cut" in case.faults else []
    with stage.repairs:
        _arm(stage, archive, played)
        stage.begin(3 + 14 * len(case.points))
        lit = _press(rig)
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
    return [colour for _, colour in rig.world.panel.lit()]


def _lit_verdict(colours: list[str], count: int) -> str | None:
    if len(colours) != count or not set(colours) <= {"green", "red"}:
        return None
    return "fail" if "red" in colours else "pass"


def _arm(stage: Stage, archive: Archive, played: Played) -> None:
    _count_feeds(stage, played)
    # A change of settings goes first, since it is over before the run.
    for name in sorted(stage.case.faults, key=lambda name: name != "calibration-cut"):
        if name in HOST_FAULTS:
            getattr(host_faults, name.replace("-", "_"))(stage, archive)
        else:
            getattr(bench_faults, name.replace("-", "_"))(stage)
    stage.repairs.callback(setattr, stage, "over", True)


def _count_feeds(stage: Stage, played: Played) -> None:
    """Edges at the pin, and autointegrations that the meter took, between two movements of the relays."""
    gpio, pins, calculator, anew = stage.rig.pico.gpio, stage.rig.pico.pins, stage.rig.world.calculator, True
    autointegrate = calculator.autointegrate

    def moved(level: int) -> None:
        nonlocal anew
        anew = True

    def fed(count: int) -> int:
        nonlocal anew
        if count and not stage.over:
            played.fed += [0] * anew
            played.fed[-1] += 1
            anew = False
        return count

    def edge(level: int) -> None:
        fed(level)

    gpio.listen(pins.RELAY_ENABLE, moved)
    gpio.listen(pins.PULSE_OUT, edge)
    vars(calculator)["autointegrate"] = lambda *amount: fed(autointegrate(*amount))


def _verify(stage: Stage, archive: Archive, console: Operator, points: tuple[int, ...], quick: bool = False) -> Run:
    case = stage.case
    opening = connect.open_bench("sim", "sim" if case.optical else None, None, case.method, reused_rig=stage.rig)
    job = {"mode": case.method, "points": points, "yes": True}
    job |= {"integrations": 2} if quick and case.method != "pulses" else {}
    return api.verify_on(opening, archive, Job.parse(job, "The case"), console)


def _next_run(stage: Stage, archive: Archive, played: Played) -> Run | None:
    """With the fault gone, the same unit, meter and open archive must measure the planted error."""
    stage.rig.run_for(stage.chance.choice([1, 3, 15]) * 10**6)
    onsite = stage.case.mode == ONSITE
    point = stage.case.points[-1] if onsite else 3  # the quickest
    try:
        run = _verify(stage, archive, Operator(), (len(stage.case.points) if onsite else point,), quick=True)
    except CalorigError as error:
        played.trouble["next"] = str(error)
        return None
    if not run.points or (error_pct := run.points[0].error_pct) is None or run.fault not in (None, *_NEAR_A_LIMIT):
        played.trouble["next"] = str(run.error)
    elif abs(abs(error_pct) - run.points[0].mpe_pct - stage.case.excess_pct(point)) > 3 * run.points[0].uncertainty_pct:
        played.trouble["next"] = f"it measured {error_pct} %"
    return run


def _holds(archive: Archive, run: Run) -> bool:
    with suppress(CalorigError):
        return archive.stored(run.run).document == run.document()
    return False


def _hang() -> NoReturn:
    raise Hung
