"""A new unit's first calibration. It asks for the resistances, and works out all else that it can."""

import datetime
import json
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from calorig.dialogue import Instruction, Operator, Question, UnansweredError, ask_until_valid, shown_apart
from calorig.domain import physics, uncertainty
from calorig.domain.calibration import FARTHEST_FROM_NOMINAL_K, Calibration
from calorig.support import files, home, typed
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit import Unit
from calorig.upkeep import resistance
from calorig.upkeep.acceptance import expected
from calorig.upkeep.acceptance.expected import Expected
from calorig.upkeep.acceptance.parts import Place
from calorig.upkeep.recalibration.asking import WORDS
from calorig.upkeep.recalibration.state import Resistor, Stated
from calorig_core.fault import Fault

_TRIES = 10
_DRAFT_FORMAT, _LARGEST_DRAFT = 1, 100_000
_NOT_STATED = "not stated"  # a default answer, which is stored as nothing
_T = TypeVar("_T")


class Draft:
    """The answers of one chip's set-up, saved as they come, so that an interruption costs no measurement.

    `answers` are texts by their questions' keys. `saved` is false if the last write failed.
    """

    def __init__(self, chip_id: str) -> None:
        name = "".join(filter(str.isalnum, chip_id))[:32]
        self.path = home.folder() / "units" / f"setup-{name}.json"
        self.answers: dict[str, str] = {}
        self.saved = True
        with suppress(CalorigError, ValueError, LookupError, TypeError, AttributeError):  # then all is asked anew
            document = json.loads(files.read_bytes(self.path, _LARGEST_DRAFT))
            if document["format"] == _DRAFT_FORMAT:
                self.answers = {key: str(text) for key, text in document["answers"].items()}

    def keep(self, key: str, text: str) -> None:
        self.answers[key] = text
        document, self.saved = json.dumps({"format": _DRAFT_FORMAT, "answers": self.answers}, indent=1), False
        with suppress(CalorigError):
            files.write_bytes(self.path, document.encode(), make_folder=True)
            self.saved = True

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def interview(
    unit: Unit,
    operator: Operator,
    draft: Draft,
    *,
    serial: str | None = None,
    points: str | None = None,
    accuracy: str | None = None,
) -> Calibration:
    """Stores nothing in the unit. Each answer goes into `draft`, and one that is there already is the default.

    `points` are the nominal ones, if they are not the board's. `accuracy` is the ohmmeter's limit of error, in %.
    """
    try:
        return _Interview(unit, operator, draft, points).calibration(serial, accuracy)
    except UnansweredError as error:
        raise InputError(
            f"{error.problem} The set-up got no usable answer, so no calibration is stored.".lstrip(),
            advice="Set the unit up again.",
            command="Run `calorig unit setup` again.",
        ) from None


def keep(calibration: Calibration) -> Path:
    """Save it as the file that `unit set --file` takes, so that a sealed EEPROM costs no measurement."""
    folder = home.folder() / "units"
    path = folder / f"{calibration.serial}-{datetime.datetime.now():%Y%m%d-%H%M%S}.toml"
    files.write_bytes(path, calibration.to_toml().encode(), make_folder=True)
    return path


class _Interview:
    """The set-up's questions. On a board without certificates, what they would rest on is assumed, and said."""

    def __init__(self, unit: Unit, operator: Operator, draft: Draft, points: str | None) -> None:
        self._unit, self._operator, self._draft = unit, operator, draft
        self._board = unit.description()
        self._possible = expected.candidates(None, self._board, None, points)
        self._nominal_c = expected.typed_points(points) if points else self._board.nominal_c
        self._readings: dict[Place, resistance.Typed] = {}

    def calibration(self, serial: str | None, accuracy: str | None) -> Calibration:
        u_ppm = None if accuracy is None else _of_limit(accuracy)
        values: dict[str, Any] = {"serial": self._serial(serial), "calibrated": datetime.date.today()}
        if self._board.certifiable:
            values["reference"] = self._ask("reference", WORDS["reference"], _reference, _NOT_STATED)
        self._say("Disconnect any meter. Measure with four wires on one fixed range, at the ohmmeter's connectors.")
        try:
            points = [self._point(number) for number in range(1, len(self._nominal_c) + 1)]
        finally:
            self._unit.leave_safe()
        with suppress(BenchError, Fault):  # no reason to lose what was typed
            if (board_c := self._unit.board_c()) is not None:
                values |= {"board_c": board_c, "room_c": round(board_c)}
        quality, sensor = self._quality(u_ppm), self._possible[0].sensor
        values |= {"sensor": sensor, "t3_ohm": round(physics.resistance(expected.FIXED_C, sensor), 3)}
        values["points"] = [point | quality | {"uncertainty_pct": 100} for point in points]  # until it is worked out
        return uncertainty.with_declared(Calibration.parse(values, "No calibration is stored"))

    def _serial(self, given: str | None) -> str:
        if given is None and self._board.certifiable:
            return self._ask("serial", "The unit's serial, such as CR-0001", _serial)
        return _serial(f"{self._board.name[:11]}-{self._unit.chip_id[-8:]}" if given is None else given)

    def _quality(self, u_ppm: float | None) -> dict[str, float]:
        assumed = []
        if u_ppm is None and self._board.certifiable:
            u_ppm = self._ask("u_ppm", f"{WORDS['u_ppm']}, or the ohmmeter's accuracy, such as 0.01 %", _u_ppm)
        elif u_ppm is None:
            u_ppm = uncertainty.of_limit_ppm(uncertainty.ASSUMED_OHMMETER_PCT)
            assumed.append(f"an ohmmeter within {uncertainty.ASSUMED_OHMMETER_PCT:g} %")
        # People leave out a final zero, so the longest reading tells the display's step.
        step_ohm = min(reading.step_ohm for reading in self._readings.values())
        step_ppm = 1e6 * step_ohm / min(reading.ohm for reading in self._readings.values())
        quality = dict.fromkeys(("u1_ppm", "u2_ppm"), round(math.hypot(u_ppm, step_ppm / math.sqrt(12)), 3))
        for key, words in (("drift_ppm_year", "a drift of {:g} ppm a year"), ("tempco_ppm_k", "{:g} ppm/K")):
            usual = getattr(self._board, key)
            if usual is None or self._board.certifiable:
                quality[key] = self._ask(key, WORDS[key], _ppm, "" if usual is None else f"{usual:g}")
            else:
                quality[key] = usual
                assumed.append(words.format(usual))
        if assumed:
            self._say(f"Assumed for this board: {', '.join(assumed)}.")
        return quality

    def _point(self, number: int) -> dict[str, float]:
        """The first point tells the sensor type."""
        places, (t1_c, t2_c) = (Place(number, 1), Place(number, 2)), self._nominal_c[number - 1]
        for _ in range(_TRIES):
            r1_ohm, r2_ohm = (self._measured(place) for place in places)
            fitting = [
                one
                for one in self._possible
                if self._fits(one, places[0], r1_ohm) and self._fits(one, places[1], r2_ohm)
            ]
            if fitting and (r1_ohm - r2_ohm) * (t1_c - t2_c) > 0:
                self._possible = fitting
                return {"nominal_t1_c": t1_c, "nominal_t2_c": t2_c, "r1_ohm": r1_ohm, "r2_ohm": r2_ohm}
            self._say("t1 and t2 are equal, exchanged or of two sensor types. Check the connectors, and measure again.")
        raise InputError(f"Point {number} stays wrong, so no calibration is stored.", advice="Check its wiring.")

    def _measured(self, place: Place) -> float:
        if earlier := self._same_resistor(place):
            return self._readings[earlier].ohm
        resistor = Resistor(place.point, place.side)
        reading = self._readings[place] = resistance.ask(
            self._operator,
            resistor.key,
            str(resistor),
            held=(self._unit, place.point),
            refusal=partial(self._refusal, place),
            doubt=partial(self._doubt, place),
            default=self._draft.answers.get(resistor.key, ""),
        )
        self._draft.keep(resistor.key, reading.text)
        return reading.ohm

    def _same_resistor(self, place: Place) -> Place | None:
        """Points that drive the same relays of a sensor share its resistor."""
        if relays := (self._board.t1_relays, self._board.t2_relays)[place.side - 1]:
            first = list(map(set, relays)).index(set(relays[place.point - 1])) + 1
            return Place(first, place.side) if first < place.point else None
        return None

    def _fits(self, one: Expected, place: Place, ohm: float) -> bool:
        nominal_c = self._nominal_c[place.point - 1][place.side - 1]
        low, high = (physics.resistance(nominal_c + sign * FARTHEST_FROM_NOMINAL_K, one.sensor) for sign in (-1, 1))
        return low < ohm < high

    def _refusal(self, place: Place, ohm: float) -> InputError | None:
        if any(self._fits(one, place, ohm) for one in self._possible):
            return None
        shown = "An overload" if ohm == resistance.OVERLOAD else f"{ohm:.10g} Ω"
        nominal = " or ".join(f"{one.ohms[place]:.1f} Ω for {one.sensor}" for one in self._possible)
        return InputError(
            f"{shown} is far from the nominal {nominal}.",
            advice="Check the leads and the relay. A unit with other resistors needs its points named.",
        )

    def _doubt(self, place: Place, ohm: float) -> str:
        one = expected.likeliest(self._possible, {place: ohm})
        if any(ohm == round(one.ohms[place], places) for places in range(7)):
            return f"{ohm:.10g} Ω is the nominal value, and what the ohmmeter shows is needed."
        if abs(ohm / one.ohms[place] - 1) > one.tolerance:
            return f"{ohm:.10g} Ω is over {one.tolerance * 100:g} % from the nominal {one.ohms[place]:.1f} Ω."
        return ""

    def _ask(self, key: str, words: str, read: Callable[[str], _T], default: str = "") -> _T:
        default = self._draft.answers.get(key, default)

        def parse(text: str) -> _T:
            if not (text or default):
                raise InputError("This one has no default.", advice="Type a value, or stop with Ctrl-C.")
            value = read(text or default)
            self._draft.keep(key, text or default)
            return value

        question = Question(key, f"{words} [{default}]:" if default else f"{words}:")
        return ask_until_valid(self._operator, question, parse, preface=partial(shown_apart, self._operator))

    def _say(self, text: str) -> None:
        self._operator.show(Instruction(text))


def _ppm(text: str) -> float:
    return typed.number(text.removesuffix("ppm").strip(), 0.01, 900)


def _of_limit(text: str) -> float:
    return uncertainty.of_limit_ppm(typed.number(text.strip().removesuffix("%").strip(), 0.00001, 0.15))


def _u_ppm(text: str) -> float:
    return _of_limit(text) if text.endswith("%") else _ppm(text)


def _reference(text: str) -> str:
    return "" if text == _NOT_STATED else Stated.parse_answer("reference", text, "That cannot be used").reference or ""


def _serial(text: str) -> str:
    adapter: TypeAdapter[str] = TypeAdapter(Calibration.model_fields["serial"].rebuild_annotation())
    try:
        return adapter.validate_python(text)
    except ValidationError:
        raise InputError("A serial has up to 20 letters, digits, dots, hyphens and underscores.") from None
