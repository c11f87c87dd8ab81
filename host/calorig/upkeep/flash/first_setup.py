"""Leading an operator through a new unit's calibration, one resistor at a time."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from calorig.dialogue import Instruction, Operator, Question, UnansweredError, ask_until_valid, shown_apart
from calorig.domain import physics
from calorig.domain.calibration import FARTHEST_FROM_NOMINAL_K, HOTTEST_C, Calibration, CalibrationPoint
from calorig.support import files, home, typed
from calorig.support.errors import BenchError, InputError
from calorig.support.model import Model
from calorig.unit import Unit
from calorig.unit import board as boards
from calorig.unit.settings import refuse_future
from calorig.upkeep.flash.setup_draft import Draft
from calorig_core.calibration import LONGEST_REFERENCE
from calorig_core.fault import Fault

# The reference board's nominal t1 and t2, and its fixed t3 and t4.
REFERENCE_POINTS_C = boards.load().nominal_c
REFERENCE_T3_C = 5.0

_HOLD_S = 4 * 3600
_TRIES = 10
_NOT_STATED = "not stated"  # a default answer, which is stored as nothing
_T = TypeVar("_T")


def interview(unit: Unit, operator: Operator, draft: Draft | None = None) -> Calibration:
    """Stores nothing in the unit. No resistance and no uncertainty has a default: each is the laboratory's finding.

    Each answer goes into `draft`, and one that is there already is offered as the default.
    """
    return _Interview(unit, operator, draft).calibration()


def keep(calibration: Calibration) -> Path:
    """Save it as the file that `unit set --file` takes, so that a sealed EEPROM costs no measurement."""
    folder = home.folder() / "units"
    path = folder / f"{calibration.serial}-{datetime.datetime.now():%Y%m%d-%H%M%S}.toml"
    files.write_bytes(path, calibration.to_toml().encode(), make_folder=True)
    return path


class _Interview:
    def __init__(self, unit: Unit, operator: Operator, draft: Draft | None) -> None:
        self._unit, self._operator, self._draft = unit, operator, draft
        self._board = unit.description()

    def calibration(self) -> Calibration:
        ask, usual_count = self._ask, len(self._board.nominal_c) or self._board.points
        values: dict[str, Any] = {
            "serial": ask("serial", "The unit's serial, such as CR-0001", _field(Calibration, "serial")),
            "sensor": ask("sensor", "Its sensor type: Pt100, Pt500 or Pt1000", _field(Calibration, "sensor")),
            "calibrated": ask("calibrated", "The date of these measurements", _date, str(datetime.date.today())),
            "reference": ask("reference", "The ohmmeter that you measure with", _reference, _NOT_STATED),
            "room_c": ask("room_c", "The room's temperature now, in °C", _field(Calibration, "room_c")),
        }
        count = ask("points", "The number of points", partial(_count, self._board.points), str(usual_count))
        self._say("Disconnect any meter. Measure with four wires, at the ohmmeter's connectors.")
        try:
            points = [self._point(values["sensor"], number) for number in range(1, count + 1)]
        finally:
            self._unit.leave_safe()
        values["t3_ohm"] = self._measured("t3_ohm", "The fixed t3 resistor", values["sensor"], REFERENCE_T3_C, False)
        with suppress(BenchError, Fault):  # no reason to lose what was typed
            values["board_c"] = self._unit.board_c()
        quality = self._quality()
        values["points"] = [point | quality for point in points]
        return Calibration.parse(values, "No calibration is stored")

    def _quality(self) -> dict[str, float | None]:
        self._say("With three more figures, each run computes its own uncertainty.")
        u_ppm = self._optional("u_ppm", "The standard uncertainty (k = 1) of each measured value, in ppm", None)
        drift = "The most that a resistor drifts, in ppm a year; the default is assumed for this board"
        tempco = "A resistor's greatest temperature coefficient, in ppm/K; the default is assumed for this board"
        return {
            "u1_ppm": u_ppm,
            "u2_ppm": u_ppm,
            "drift_ppm_year": self._optional("drift_ppm_year", drift, self._board.drift_ppm_year),
            "tempco_ppm_k": self._optional("tempco_ppm_k", tempco, self._board.tempco_ppm_k),
        }

    def _optional(self, key: str, words: str, usual: float | None) -> float | None:
        default = _NOT_STATED if usual is None else f"{usual:g}"
        return self._ask(key, words, _ppm, default)

    def _point(self, sensor: str, number: int) -> dict[str, float]:
        self._unit.select(number, _HOLD_S)
        self._say(f"Point {number} is connected.")
        usual = self._board.nominal_c[number - 1] if number <= len(self._board.nominal_c) else None
        for _ in range(_TRIES):
            nominal, ohms = [], []
            for side in (1, 2):
                key, name = f"points.{number}.", f"Point {number}, t{side}"
                default = f"{usual[side - 1]:g}" if usual else ""
                read = partial(typed.number, low=0, high=HOTTEST_C)
                nominal.append(self._ask(f"{key}nominal_t{side}_c", f"{name}: the nominal °C", read, default))
                ohms.append(self._measured(f"{key}r{side}_ohm", name, sensor, nominal[-1], True))
            if (ohms[0] - ohms[1]) * (nominal[0] - nominal[1]) > 0:
                words = f"Point {number}: the expanded uncertainty that the laboratory declares, in %"
                declared = self._ask(f"{key}uncertainty_pct", words, _field(CalibrationPoint, "uncertainty_pct"))
                keys = ("nominal_t1_c", "nominal_t2_c", "r1_ohm", "r2_ohm", "uncertainty_pct")
                return dict(zip(keys, [*nominal, *ohms, declared], strict=True))
            self._say("t1 and t2 are equal or exchanged. Check the connectors, and measure again.")
        raise InputError(
            f"Point {number}'s t1 and t2 stay equal or exchanged, so no calibration is stored.",
            advice="Check its wiring.",
        )

    def _measured(self, key: str, name: str, sensor: str, nominal_c: float, must_be_near: bool) -> float:
        nominal_ohm = physics.resistance(nominal_c, sensor)

        def read(text: str) -> float:
            ohm = typed.number(text, physics.resistance(0, sensor), physics.resistance(HOTTEST_C, sensor))
            if must_be_near and abs(physics.temperature(ohm, sensor) - nominal_c) >= FARTHEST_FROM_NOMINAL_K:
                raise InputError(
                    f"{ohm:g} Ω is far from a {sensor} at {nominal_c:g} °C.", advice="Check the leads and the relay."
                )
            if any(ohm == round(nominal_ohm, places) for places in range(7)):
                words = f"{text.strip()} Ω is the nominal value. Did the ohmmeter show exactly this?"
                if self._operator.ask(Question(f"{key}.measured", words, ("yes", "no"), default="no")) != "yes":
                    raise InputError("Type what the ohmmeter shows, with all its digits.")
            return ohm

        return self._ask(key, f"{name}: the measured Ω", read)

    def _ask(self, key: str, words: str, read: Callable[[str], _T], default: str = "") -> _T:
        """A slip is asked again, so that it does not cost the measurements before it."""
        if self._draft:
            default = self._draft.answers.get(key, default)

        def parse(text: str) -> _T:
            if not (text or default):
                raise InputError("This one has no default.", advice="Type a value, or stop with Ctrl-C.")
            value = read(text or default)
            if self._draft:
                self._draft.keep(key, text or default)
            return value

        text = f"{words} [{default}]:" if default else f"{words}:"
        question = Question(key, text)
        preface = partial(shown_apart, self._operator)
        try:
            return ask_until_valid(self._operator, question, parse, tries=_TRIES, preface=preface)
        except UnansweredError:
            raise InputError(
                f"The set-up got no usable {key}, so no calibration is stored.",
                advice="Set the unit up again.",
                command="Run `calorig unit setup` again.",
            ) from None

    def _say(self, text: str) -> None:
        self._operator.show(Instruction(text))


def _date(text: str) -> datetime.date:
    day = typed.date(text)
    refuse_future(day)
    return day


def _ppm(text: str) -> float | None:
    return None if text == _NOT_STATED else typed.number(text.removesuffix("ppm").strip(), 0.01, 900)


def _reference(text: str) -> str:
    if len(text.encode(errors="replace")) > LONGEST_REFERENCE or not text.isprintable():
        raise InputError(f"The unit has room for {LONGEST_REFERENCE} bytes of plain text.", advice="Shorten it.")
    return "" if text == _NOT_STATED else text


def _count(most: int, text: str) -> int:
    return int(typed.choice(text, map(str, range(1, most + 1))))


def _field(model: type[Model], key: str) -> Callable[[str], Any]:
    """Reads one value by the model's own rule."""
    adapter: TypeAdapter[Any] = TypeAdapter(model.model_fields[key].rebuild_annotation())

    def read(text: str) -> Any:
        try:
            return adapter.validate_python(text)
        except ValidationError as error:
            if key == "serial":
                raise InputError("A serial has up to 20 letters, digits, dots, hyphens and underscores.") from None
            raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    return read
