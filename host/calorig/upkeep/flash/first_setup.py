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
from calorig.domain.calibration import FARTHEST_FROM_NOMINAL_K, Calibration, CalibrationPoint
from calorig.support import files, home, typed
from calorig.support.errors import BenchError, InputError
from calorig.support.model import Model
from calorig.unit import Unit
from calorig_core.calibration import LONGEST_REFERENCE, MOST_POINTS
from calorig_core.fault import Fault

# The reference board's nominal t1 and t2, and its fixed t3 and t4.
REFERENCE_POINTS_C = ((44.3, 41.0), (80.0, 65.0), (160.0, 20.0), (15.0, 18.3), (6.0, 20.0))
REFERENCE_T3_C = 5.0

_HOLD_S = 4 * 3600
_TRIES = 10
_HOTTEST_C = 201
_NO_REFERENCE = "not stated"  # the default answer, which is stored as no text
_T = TypeVar("_T")


def interview(unit: Unit, operator: Operator) -> Calibration:
    """Stores nothing. No resistance and no uncertainty has a default: each is the laboratory's own finding."""
    ask = partial(_ask, operator)
    values: dict[str, Any] = {
        "serial": ask("serial", "The unit's serial, such as CR-0001", _field(Calibration, "serial")),
        "sensor": ask("sensor", "Its sensor type: Pt100, Pt500 or Pt1000", _field(Calibration, "sensor")),
        "calibrated": ask("calibrated", "The date of these measurements", typed.date, str(datetime.date.today())),
        "reference": ask("reference", "The ohmmeter that you measure with", _reference, _NO_REFERENCE),
        "room_c": ask("room_c", "The room's temperature now, in °C", _field(Calibration, "room_c")),
    }
    count = ask("points", "The number of points", _count, str(len(REFERENCE_POINTS_C)))
    operator.show(Instruction("Disconnect any meter. Measure with four wires, at the ohmmeter's connectors."))
    try:
        values["points"] = [_point(unit, operator, values["sensor"], number) for number in range(1, count + 1)]
    finally:
        with suppress(BenchError, Fault):  # a unit that is gone has let go by itself, or will
            unit.abort()
    values["t3_ohm"] = _measured(operator, "t3_ohm", "The fixed t3 resistor", values["sensor"], REFERENCE_T3_C, False)
    with suppress(BenchError, Fault):  # no reason to lose what was typed
        values["board_c"] = unit.board_c()
    return Calibration.parse(values, "No calibration is stored")


def keep(calibration: Calibration) -> Path:
    """Save it as the file that `unit set --file` takes, so that a sealed EEPROM costs no measurement."""
    folder = home.folder() / "units"
    path = folder / f"{calibration.serial}-{datetime.datetime.now():%Y%m%d-%H%M%S}.toml"
    with suppress(OSError):  # the write says why
        folder.mkdir(parents=True, exist_ok=True)
    files.write_bytes(path, calibration.to_toml().encode())
    return path


def _point(unit: Unit, operator: Operator, sensor: str, number: int) -> dict[str, float]:
    unit.select(number, _HOLD_S)
    operator.show(Instruction(f"Point {number} is connected."))
    usual = REFERENCE_POINTS_C[number - 1] if number <= len(REFERENCE_POINTS_C) else None
    for _ in range(_TRIES):
        nominal, ohms = [], []
        for side in (1, 2):
            key, name = f"points.{number}.", f"Point {number}, t{side}"
            default = f"{usual[side - 1]:g}" if usual else ""
            read = partial(typed.number, low=0, high=_HOTTEST_C)
            nominal.append(_ask(operator, f"{key}nominal_t{side}_c", f"{name}: the nominal °C", read, default))
            ohms.append(_measured(operator, f"{key}r{side}_ohm", name, sensor, nominal[-1], True))
        if (ohms[0] - ohms[1]) * (nominal[0] - nominal[1]) > 0:
            words = f"Point {number}: the expanded uncertainty that the laboratory declares, in %"
            declared = _ask(operator, f"{key}uncertainty_pct", words, _field(CalibrationPoint, "uncertainty_pct"))
            keys = ("nominal_t1_c", "nominal_t2_c", "r1_ohm", "r2_ohm", "uncertainty_pct")
            return dict(zip(keys, [*nominal, *ohms, declared], strict=True))
        operator.show(Instruction("t1 and t2 are equal or exchanged. Check the connectors, and measure again."))
    raise InputError(
        f"Point {number}'s t1 and t2 stay equal or exchanged, so no calibration is stored. Check its wiring."
    )


def _measured(operator: Operator, key: str, name: str, sensor: str, nominal_c: float, must_be_near: bool) -> float:
    nominal_ohm = physics.resistance(nominal_c, sensor)

    def read(text: str) -> float:
        ohm = typed.number(text, physics.resistance(0, sensor), physics.resistance(_HOTTEST_C, sensor))
        if must_be_near and abs(physics.temperature(ohm, sensor) - nominal_c) >= FARTHEST_FROM_NOMINAL_K:
            raise InputError(f"{ohm:g} Ω is far from a {sensor} at {nominal_c:g} °C. Check the leads and the relay.")
        if any(ohm == round(nominal_ohm, places) for places in range(7)):
            words = f"{text.strip()} Ω is the nominal value. Did the ohmmeter show exactly this?"
            if operator.ask(Question(f"{key}.measured", words, ("yes", "no"))) != "yes":
                raise InputError("Type what the ohmmeter shows, with all its digits.")
        return ohm

    return _ask(operator, key, f"{name}: the measured Ω", read)


def _ask(operator: Operator, key: str, words: str, read: Callable[[str], _T], default: str = "") -> _T:
    """A slip is asked again, so that it does not cost the measurements before it."""

    def parse(text: str) -> _T:
        if not (text or default):
            raise InputError("This one has no default. Type a value, or stop with Ctrl-C.")
        return read(text or default)

    question = Question(key, f"{words} [{default}]:" if default else f"{words}:")
    try:
        return ask_until_valid(operator, question, parse, tries=_TRIES, preface=partial(shown_apart, operator))
    except UnansweredError:
        problem = f"The set-up got no usable {key}, so no calibration is stored. Run `calorig unit setup` again."
        raise InputError(problem) from None


def _reference(text: str) -> str:
    if len(text.encode(errors="replace")) > LONGEST_REFERENCE or not text.isprintable():
        raise InputError(f"The unit has room for {LONGEST_REFERENCE} bytes of plain text. Shorten it.")
    return "" if text == _NO_REFERENCE else text


def _count(text: str) -> int:
    return int(typed.choice(text, map(str, range(1, MOST_POINTS + 1))))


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
