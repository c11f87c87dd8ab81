"""A recalibration, step by step. Nothing is written to the unit before `store`."""

import datetime
import secrets
import statistics
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from calorig import api
from calorig.archive import Archive
from calorig.dialogue import Aborted, Instruction, Operator, Stage, UnansweredError
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import bench_error
from calorig.lab.study import Source, name_of
from calorig.support import home
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit import Unit, settings
from calorig.upkeep import resistance
from calorig.upkeep.recalibration import as_found, asking, plausibility, sheet
from calorig.upkeep.recalibration.as_found import AsFound
from calorig.upkeep.recalibration.multimeter import Multimeter
from calorig.upkeep.recalibration.state import RecalibrationState, Resistor, Stated, resistors
from calorig_core.fault import Fault

SOURCE = "calibrate"
TWO_WIRE_ENDS = (
    "The two-wire calibration ends with the four-wire one that it went with. Until it is measured anew, "
    "a two-wire meter gets the larger uncertainty of a unit without one."
)
_SETTLE_MS = 300
_UNSTEADY_PPM = 20
_SIMULATED_U_PPM = 3


class Recalibration:
    """A recalibration under way. Each step may be called again after it has raised, and goes on where it stopped.

    The questions' keys are `points.N.r1_ohm` and `points.N.r2_ohm`, each also with `.keep` and `.retry`;
    `leads.t1` and `leads.t2`; those of `asking.KEYS`, two also with `.keep`; `store` and `correct`.
    `draft` is the sheet that holds the work so far, once there is one.
    """

    _HOW_TO_CONNECT = "Measure with four wires on one fixed range, at the ohmmeter's connectors."
    _KEYS: tuple[str, ...] = asking.KEYS

    def __init__(
        self,
        unit: Unit,
        archive: Archive,
        operator: Operator,
        multimeter: Multimeter | None = None,
        stated: Stated | None = None,
        accept_jumps: bool = False,
    ) -> None:
        if multimeter and multimeter.simulated and not unit.simulated:
            raise InputError(
                "This multimeter is simulated, and never calibrates a real unit.", advice="Give a real one's address."
            )
        archive.require_writable()
        with faults_in_words():
            old = settings.stored(unit)
        if old is None:
            raise bench_error("no-calibration-to-renew", "blank")
        self.unit, self.old = unit, old
        self.draft: Path | None = None
        self._archive, self._operator, self._multimeter = archive, operator, multimeter
        self._accept_jumps = accept_jumps
        self._state = RecalibrationState(old, unit.simulated, stated or Stated())
        self._state.check_dates(self._state.stated)
        self._method = multimeter.name if multimeter else "typed"
        self._from_sheet = False
        self._doubts_overruled: dict[str, str] = {}
        self._board_c: list[float] = []
        self._leads_side = 0
        self._draft_name = f"{old.serial}-{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.csv"

    def collect(self, source: Source | None = None) -> None:
        """All that a calibration needs: a sheet's values, those that it lacks, and what goes with them."""
        if source:
            self.read_sheet(source)
        self.measure()
        self.describe()

    def read_sheet(self, source: Source) -> None:
        """Take a CSV or xlsx file, or its bytes. A doubtful value is asked for; `measure` takes those it lacks."""
        self._method = f"sheet {name_of(source)}".strip()
        self._from_sheet = True
        for resistor, ohm in sheet.read(source, self._state).items():
            if refusal := self._refusal(resistor, ohm, written=True):
                self._type(resistor, refusal, hold=False)
            else:
                self._take(resistor, ohm)

    def measure(self) -> None:
        """Hold each point that lacks a value, and have it typed or read by the multimeter."""
        if missing := self._state.missing():
            self._say(f"Disconnect any meter. {self._HOW_TO_CONNECT}")
            self._measure(missing)

    def describe(self) -> None:
        """Ask for what goes with the values, unless it is stated."""
        self._state.usual = self._usual()
        asking.describe(self._state, self._operator, self._save, self._KEYS)
        self._question_stated()

    def correct(self, point: int, side: int) -> None:
        """Take one value again. The old one stands until there is a new one."""
        if (resistor := Resistor(point, side)) not in resistors(self.old):
            raise InputError(
                f"The unit has points 1 to {len(self.old.points)}, each with t1 and t2.", advice="Name one of them."
            )
        if self._from_sheet and not self._multimeter:
            self._type(resistor, hold=False)
        else:
            self._measure([resistor])

    def compare(self) -> AsFound:
        """What was found, against the last values."""
        found = as_found.compare(self.old, self._state.calibration(), self.unit.simulated)
        return self._with_remarks(found)

    def _with_remarks(self, found: AsFound) -> AsFound:
        warnings = [f"This value was kept in spite of a doubt. {text}" for text in self._doubts_overruled.values()]
        if self._state.carried_over and self._state.stated.u1_ppm is None:
            warnings.append("The uncertainties are the last calibration's. Check that they hold for this one.")
        warnings += self._state.assumptions.values()
        if self.old.two_wire and not found.calibration.two_wire:
            warnings.append(TWO_WIRE_ENDS)
        if self._archive.calibration_copy(self.old.serial, self.unit.simulated) not in (None, self.old):
            warnings.append("The last values are the unit's own, and differ from the archive's copy. Check its seal.")
        return found.changed(source=self._method, warnings=(*found.warnings, *warnings))

    def approved(self) -> bool | None:
        """Ask whether to store. None after a correction: show the comparison, and ask again."""
        said = self._ask("store", "Store this calibration in the unit?", "yes", "no", "correct")
        if said in ("yes", "no", None):
            return said == "yes"
        if said != "correct":
            return None
        what = asking.what_to_correct(self._operator, self._state, self._KEYS)
        before = self._state.stated
        try:
            if isinstance(what, Resistor):
                self.correct(*what)
            elif what:
                asking.ask(self._state, self._operator, what, again=True)
                self._question_stated()
                self._save()
        except InputError as error:
            self._state.stated = before
            self._say(f"{error.for_anyone} Nothing was corrected.")
        return None

    def store(self, password: str, who: str = "") -> AsFound:
        """Write once, read back, and put it in the unit's history. A refusal changes nothing, here or in the unit."""
        found = self.compare()
        with faults_in_words():
            if settings.stored(self.unit) not in (self.old, found.calibration):
                raise BenchError(
                    "The unit's calibration has changed meanwhile.", "changed", advice="Begin again from the sheet."
                )
        readings = {resistor.key: list(values) for resistor, values in self._single_readings().items()}
        detail = {"method": self._method, "readings": readings, "kept": list(self._doubts_overruled.values())}
        api.change_settings(
            self.unit, self._archive, password, found.calibration, who=who, source=SOURCE, detail=detail
        )
        return found.changed(stored=True)

    def _single_readings(self) -> dict[Resistor, tuple[float, ...]]:
        return self._state.readings

    def _usual(self) -> dict[str, float | None]:
        """What the board's description says of its resistors."""
        with faults_in_words():
            board = self.unit.description()
        return {"drift_ppm_year": board.drift_ppm_year, "tempco_ppm_k": board.tempco_ppm_k}

    def _measure(self, wanted: list[Resistor]) -> None:
        with self._letting_go_afterwards():
            if self._multimeter:
                self._read(self._multimeter, wanted)
            else:
                for resistor in wanted:
                    self._type(resistor)

    def _type(self, resistor: Resistor, refusal: InputError | None = None, hold: bool = True) -> None:
        """Have a value typed. `refusal` is why the sheet's was not taken; with `hold`, its point is connected."""
        try:
            problem = refusal.for_anyone if refusal else ""
            ohm = self._typed_ohm(resistor, resistor.key, str(resistor), hold, problem)
        except UnansweredError as error:
            missing = InputError(f"{resistor} has no value.", advice="Type it.", command="Type it, or give --sheet.")
            why = InputError(error.problem) if error.problem else refusal or missing
            raise InputError(f"{why.cause} Nothing was stored.", advice=why.advice, command=why.command) from None
        self._take(resistor, ohm, now=hold)

    def _typed_ohm(self, resistor: Resistor, key: str, what: str, hold: bool, problem: str = "") -> float:
        held = (self.unit, resistor.point) if hold else None
        refusal = partial(self._refusal, resistor, written=True)
        return resistance.ask(self._operator, key, what, held=held, refusal=refusal, problem=problem).ohm

    def _read(self, multimeter: Multimeter, wanted: list[Resistor]) -> None:
        """A-B-B-A: all t1, all t2, and back. A steady drift cancels in each pair, and the leads move only twice."""
        self._prepare(multimeter)
        there = sorted(wanted, key=lambda resistor: resistor.side)
        first: dict[Resistor, float] = {}
        try:
            for number, resistor in enumerate(there, 1):
                self._announce(resistor, number, 2 * len(there))
                first[resistor] = self._reading(multimeter, resistor)
            for number, resistor in enumerate(reversed(there), len(there) + 1):
                self._announce(resistor, number, 2 * len(there))
                self._take(resistor, first[resistor], self._reading(multimeter, resistor, first[resistor]), now=True)
                self._say(f"{resistor}: {self._state.ohm(resistor):.5f} Ω")
        except Aborted:  # a single reading is as good as a typed value, so it is not thrown away
            for resistor in self._state.missing():
                if resistor in first:
                    self._take(resistor, first[resistor], now=True)
            raise

    def _prepare(self, multimeter: Multimeter) -> None:
        multimeter.prepare(max(resistor.ohm(self.old) for resistor in resistors(self.old)))
        if self._state.stated.reference is None:
            self._state.stated = self._state.stated.changed(reference=multimeter.name)
        if multimeter.simulated:
            self._state.fill(u1_ppm=_SIMULATED_U_PPM, u2_ppm=_SIMULATED_U_PPM, correlation=0)

    def _reading(self, multimeter: Multimeter, resistor: Resistor, first: float | None = None) -> float:
        side, on_two_wires = resistor.side, self._state.wires == 2
        if self._leads_side != side and not multimeter.move_leads(side, on_two_wires):
            place = f"far ends of t{side}'s two-wire lead" if on_two_wires else f"t{side} connector"
            words = f"Connect the multimeter's four leads to the {place}."
            if self._ask(f"leads.t{side}", words, "done") is None:
                raise InputError(f"Somebody has to move the leads to t{side}.", advice="Run this at a terminal.")
        self._leads_side = side
        for _ in range(resistance.MOST_TRIES):
            self._connect(resistor.point)
            self.unit.port.sleep_ms(_SETTLE_MS)
            ohm = multimeter.read()
            apart_ppm = abs(ohm / first - 1) * 1e6 if first else None
            if apart_ppm is not None and apart_ppm <= _UNSTEADY_PPM:
                return ohm
            if not (refusal := self._refusal(resistor, ohm, written=False)):
                if apart_ppm is None:
                    return ohm
                refusal = InputError(
                    f"{resistor}: two readings are {apart_ppm:.0f} ppm apart.",
                    advice="Check the contacts, and the warm-up.",
                )
            if self._ask(f"{resistor.key}.retry", f"{refusal.for_anyone}\nRead it again?", "yes", "no") in ("no", None):
                break
        self._leads_side = 0
        assert refusal
        raise BenchError(
            f"{refusal.cause} Nothing was stored.", "reading", advice=refusal.advice, command=refusal.command
        )

    def _refusal(self, resistor: Resistor, ohm: float, written: bool) -> InputError | None:
        """Why a value cannot be taken; None if it can."""
        doubt = self._doubt(resistor, ohm, written)
        if doubt is None:
            self._doubts_overruled.pop(resistor.key, None)
            return None
        if not doubt.may_be_true:
            return InputError(doubt.text)
        said = self._keeps(resistor.key, doubt.text)
        if not said:
            return InputError(doubt.text, command="If it is right, give --accept-jumps.")
        if said != "yes":
            return InputError(f"{resistor}: {ohm:.10g} Ω is not taken.")
        self._doubts_overruled[resistor.key] = doubt.text
        return None

    def _keeps(self, key: str, doubt: str) -> str | None:
        if self._accept_jumps:
            return "yes"
        words = f"{doubt}\nIs it right all the same?"
        return asking.answer(self._operator, f"{key}.keep", words, "yes", "no", default="no")

    def _question_stated(self) -> None:
        """A doubtful due date or temperature stands only after a yes, wherever it came from."""
        for key in sorted({"due_date", "board_c"}.intersection(self._KEYS)):
            while (doubt := self._doubt_of_stated(key)) and self._doubts_overruled.get(key) != doubt:
                if self._keeps(key, doubt) == "yes":
                    self._doubts_overruled[key] = doubt
                    continue
                asking.ask(self._state, self._operator, key, again=True)
                if self._doubt_of_stated(key) == doubt:
                    raise InputError(doubt, advice="Correct it.", command="Correct it, or give --accept-jumps.")
                self._save()
            if not doubt:
                self._doubts_overruled.pop(key, None)

    def _doubt_of_stated(self, key: str) -> str:
        stated = self._state.stated
        if key == "due_date":
            return plausibility.doubt_of_due(stated.calibrated, stated.due_date)
        is_measured = bool(self._board_c) and stated.board_c == round(statistics.fmean(self._board_c), 3)
        return "" if is_measured else plausibility.doubt_of_temperature("board", stated.board_c)

    def _doubt(self, resistor: Resistor, ohm: float, written: bool) -> plausibility.Doubt | None:
        day = self._state.stated.calibrated or datetime.date.today()
        return plausibility.doubt(self.old, resistor, ohm, day, written)

    def _take(self, resistor: Resistor, *readings: float, now: bool = False) -> None:
        """Only a value that is measured `now` tells the date and the board's temperature."""
        state = self._state
        state.readings[resistor] = readings
        if now:
            changes: dict[str, object] = {"calibrated": state.stated.calibrated or datetime.date.today()}
            if self._board_c or state.stated.board_c is None:
                with suppress(BenchError, Fault, InputError):  # a broken thermometer is no reason to lose the value
                    measured = Stated.parse({"board_c": self.unit.board_c()}, "The thermometer")
                    if (board_c := measured.board_c) is not None:
                        self._board_c.append(board_c)
                        changes["board_c"] = round(statistics.fmean(self._board_c), 3)
            state.stated = state.stated.changed(**changes)
        self._save()

    def _save(self) -> None:
        if not self._draft_name:
            return
        try:
            sheet.write(self._state, path := home.folder() / "units" / self._draft_name)
            self.draft = path
        except CalorigError as error:
            self.draft, self._draft_name = None, ""
            self._say(f"{error.cause} The values cannot be saved, so note them on paper too.")

    def _connect(self, point: int) -> None:
        if self._operator.aborted():
            raise Aborted
        resistance.hold(self.unit, point)

    @contextmanager
    def _letting_go_afterwards(self) -> Iterator[None]:
        try:
            with faults_in_words():
                yield
        finally:
            with suppress(BenchError, Fault):  # a unit that is gone has let go by itself, or will
                self.unit.select(0, 1)

    def _ask(self, key: str, text: str, *choices: str) -> str | None:
        return asking.answer(self._operator, key, text, *choices)

    def _announce(self, resistor: Resistor, number: int, readings: int) -> None:
        self._operator.show(Stage(f"Reading {number} of {readings}: {resistor}.", number, readings))

    def _say(self, text: str) -> None:
        self._operator.show(Instruction(text))
