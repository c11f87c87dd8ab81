"""What a bench can be set to do with a meter: verify it, quote for that, or learn its type."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from calorig import api
from calorig.archive import check_state
from calorig.archive.runs import search_key
from calorig.connect import Connection
from calorig.dialogue import Aborted, Question, UnansweredError, ask_until_valid
from calorig.domain.messages import say
from calorig.orders import deciding_runs
from calorig.run import wording
from calorig.run.job import Job
from calorig.support import typed
from calorig.support.errors import CalorigError, InputError
from calorig.web import labels
from calorig.web.benches import learnt
from calorig.web.benches.bench import Bench
from calorig.web.benches.presets import Presets
from calorig.web.benches.room import Room
from calorig.web.benches.state import Choices, Work

LONGEST_SERIAL = 100
_LABELS = {
    "wires": "Wires",
    "litres_per_pulse": "Litres per pulse",
    "pulses_per_litre": "Pulses per litre",
    "energy_step": "Energy display's step",
    "volume_step": "Volume display's step",
}
_NAME = Question("profile_name", "Under which name shall this type of meter be offered? For example: uc50-pt500")


def verify(room: Room, bench: Bench, scanned: str, choices: Choices, presets: Presets) -> None:
    """Begin to verify a meter. A refusal shows on the bench, in place of the last verdict."""
    serial = typed.serial_on(scanned)

    def work() -> None:
        with _choosing(room, bench, choices, serial) as chosen:
            if not 0 < len(serial) <= LONGEST_SERIAL:
                raise InputError("Scan or type the serial on the meter's label.")
            bench.source.awake()  # a missing unit is said before anything is asked
            with room.holding(serial, bench):
                chosen = _as_check_or_not(bench, _for_this_meter(bench, chosen, serial), serial)
                filed = _confirmed(room, bench) if room.filing.stale else presets
                job = _job(room, chosen, filed, serial)
                room.filing.use(filed)
                bench.update(filed=filed, title="Check meter" if chosen.check_meter else "Meter")
                run = api.verify_on(_opening(room, bench, chosen, serial), room.archive, job, bench)
        bench.update(standing=check_state.standing_of(room.archive, run))
        try:
            bench.remark(*deciding_runs.remarks_on(run, room.archive))
        except CalorigError as error:  # the verdict stands
            bench.remark(labels.in_words(error))

    title = "Check meter" if choices.check_meter else "Meter"
    bench.begin(Work(title, serial=serial[:LONGEST_SERIAL], verifies=True), work)


def quote(room: Room, bench: Bench, scanned: str, choices: Choices) -> None:
    """Begin to work out a run's time and energy. Nothing is fed in or stored."""

    def work() -> None:
        with _choosing(room, bench, choices, serial) as chosen:
            job = _job(room, chosen, room.presets, serial or None)
            planned = api.quote_on(_opening(room, bench, chosen, serial), room.archive, job, bench)
        cost = wording.cost(planned) if planned.added_wh else "This run adds nothing to the billing registers."
        bench.update(planned=planned)
        bench.remark(
            f"{len(planned.points)} points take about {wording.duration(planned.duration_s)}. {cost}",
            wording.traces_left(planned.run),
            "Nothing was fed in, and nothing was stored.",
        )

    serial = typed.serial_on(scanned)[:LONGEST_SERIAL]
    bench.begin(Work("Time and energy", serial=serial), work)


def learn(room: Room, bench: Bench, choices: Choices) -> None:
    """Begin to learn the connected meter's type. Its profile is then this bench's choice."""

    def work() -> None:
        from calorig.run import learn as learning

        with _choosing(room, bench, replace(choices, mode="pulses")) as chosen:
            job = _job(room, chosen, replace(room.presets, yes=False), None)
            name = _new_name(room, bench)
            places = learning.prepare(learnt.path(name), False, bench)
            start = room.profiles_of(bench)[chosen.profile]
            with bench.source.bench(start, job.mode, bench, trace=places.trace) as opened:
                found = learning.learn(opened.unit, opened.line, opened.profile, job, bench)
        text = learning.profile_text(found)
        if not learning.save(text, places.profile) or not places.profile.exists():
            raise InputError(f"Cannot write {places.profile}.", advice=f"Copy the lines below into that file.\n{text}")
        room.offer_profiles()
        gaps = [say(gap, reader="page") for gap in found.findings.gaps]
        bench.update(learnt=found)
        bench.change(choices=Choices(name, comment=choices.comment, meant_for=bench.state.choices.meant_for))
        bench.remark(f"The type {name} is learnt, and is chosen for the next meter.", *gaps)

    bench.begin(Work("Learning a type of meter"), work)


@contextmanager
def _choosing(room: Room, bench: Bench, choices: Choices, serial: str = "") -> Iterator[Choices]:
    """The choices stay for the next scan. A comment goes once its meter is measured, and the tick with any run."""
    choices = choices.following(bench.state.choices, serial)
    bench.change(choices=choices)
    chosen = replace(
        choices,
        profile=typed.choice(choices.profile, room.profiles_of(bench)),
        mode=typed.choice(choices.mode, wording.MODES),
    )
    try:
        yield chosen
    finally:
        work, left = bench.state.work, bench.state.choices
        if work.run and work.run.points:
            left = left.after(work.run)
        elif work.verifies and left.check_meter:
            left = replace(left, check_meter=False)
            bench.remark("“This is the check meter” is no longer ticked. For a check, tick it again.")
        bench.change(choices=left)


def _for_this_meter(bench: Bench, choices: Choices, serial: str) -> Choices:
    """What was said of a meter that was not measured goes to another only after a yes."""
    if search_key(choices.meant_for) == search_key(serial):
        return choices
    said = [f"the comment “{choices.comment}”"] if choices.comment else []
    said += ["the check meter's tick"] if choices.check_meter else []
    text = f"For meter {choices.meant_for} you gave {' and '.join(said)}. Does that hold for meter {serial}?"
    if not _agrees(bench, "carry_over", text):
        choices = replace(choices, comment="", check_meter=False)
    bench.change(choices=(choices := replace(choices, meant_for=serial)))
    return choices


def _as_check_or_not(bench: Bench, choices: Choices, serial: str) -> Choices:
    """A blocked bench takes its check meter's serial as a check. No other meter becomes a baseline by a slip."""
    bench.read_checks()
    state = bench.state.checks
    if not (state.block or choices.check_meter):
        return choices
    is_known = search_key(serial.lstrip("0")) in map(search_key, state.meters)
    if state.meters and not is_known:
        known = f"This unit's check meter is {' or '.join(state.meters)}."
        if not choices.check_meter:
            raise InputError(f"This bench needs a good check first. {known}", advice="Connect that, and scan it.")
        if not _agrees(bench, "new_check_meter", f"{known} Is {serial} a new one?"):
            raise Aborted("Nothing was fed in or stored. Scan the meter again.")
    elif not (is_known or choices.check_meter):
        text = f"This bench needs a check first. Is {serial} the check meter? Later checks are compared with this one."
        if not _agrees(bench, "new_check_meter", text):
            raise Aborted("Nothing was fed in or stored. Connect the check meter, and scan it.")
    return replace(choices, check_meter=True)


def _agrees(bench: Bench, key: str, text: str) -> bool:
    return bench.ask(Question(key, text, ("yes", "no"), default="no")) == "yes"


def _confirmed(room: Room, bench: Bench) -> Presets:
    """If they are changed while the question waits, it is asked again."""
    while True:
        presets = room.presets
        text = f"File this run under {presets.in_words()}?"
        if bench.ask(Question("filing", text, ("yes", "no"))) != "yes":
            raise Aborted("Correct the operator, order and plan at the top, and scan the meter again.")
        if room.presets == presets:
            return presets


def _job(room: Room, choices: Choices, presets: Presets, serial: str | None) -> Job:
    stated = {key: _checked(key, text) for key in _LABELS if (text := getattr(choices, key))}
    if choices.litres_per_pulse and choices.pulses_per_litre:
        raise InputError("Fill in either the litres per pulse or the pulses per litre, and empty the other.")
    given = {
        "operator": presets.operator,
        "order": presets.order,
        "plan": room.plans[typed.choice(presets.plan, room.plans)],
        "yes": presets.yes,
        "serial": serial,
        "mode": choices.mode,
        "comment": choices.comment,
        "check_meter": choices.check_meter,
    }
    if given["plan"] == "default":  # nobody has chosen one, so the order's goes first
        del given["plan"]
    return Job.parse(given | stated, "The run was not started")


def _checked(key: str, text: str) -> str:
    """So that a mistake is named by its field's label."""
    Job.parse_answer(key, text, _LABELS[key])
    return text


def _opening(room: Room, bench: Bench, choices: Choices, serial: str) -> AbstractContextManager[Connection]:
    return bench.source.bench(room.profiles_of(bench)[choices.profile], choices.mode, bench, serial)


def _new_name(room: Room, bench: Bench) -> str:
    try:
        return ask_until_valid(bench, _NAME, lambda text: learnt.free_name(text, room.profiles_of(bench)))
    except UnansweredError as error:
        raise InputError(f"{error.problem} Start the learning again.") from None
