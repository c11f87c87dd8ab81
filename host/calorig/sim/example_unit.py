"""The calibration that a simulated unit is given."""

import datetime
import math
import random
from collections.abc import Sequence
from typing import Any

from calorig.domain import physics, uncertainty
from calorig.domain.calibration import FARTHEST_FROM_NOMINAL_K, Calibration
from calorig.sim.unit_scenario import UnitScenario
from calorig.support.errors import InputError
from calorig.unit import board as boards

T3_C = 5
CALIBRATED_AT_C = 22
_CLOSINGS = 10
_FARTHER_MOHM = 1  # of track, from each point to the next
_TOLERANCE = 0.001  # of a resistor on a board of one's own
_EMF_K = 0.001
# At the usual age and 23 °C: calibration 3 ppm, drift ±10 ppm, temperature ±2 ppm.
_QUALITY: dict[str, float] = {"u1_ppm": 3, "u2_ppm": 3, "drift_ppm_year": 20, "tempco_ppm_k": 2}

# The example in Kamstrup's "Technical description: Calibration unit for MULTICAL 803": nominal t1
# and t2, measured Pt500 ohms, permissible error, uncertainty, integrations.
_PUBLISHED = (
    (44.3, 41.0, 585.580, 579.154, 1.41, 0.25, 5),
    (80.0, 65.0, 653.248, 625.847, 0.70, 0.09, 6),
    (160.0, 20.0, 804.686, 539.012, 0.52, 0.02, 6),
    (15.0, 18.3, 529.540, 535.840, 1.41, 0.24, 6),
    (6.0, 20.0, 511.887, 539.012, 0.71, 0.09, 6),
)


def calibration_of(unit: UnitScenario, seed: int = 1) -> Calibration:
    board = boards.load(unit.board)
    ohms = unit.ohms or _usual_ohms(board, unit.sensor)
    if len(ohms) > board.points:
        raise InputError(f"Board {board.name} has {board.points} points.", advice="Give no more pairs in unit.ohms.")
    try:
        points = [_point(r1_ohm, r2_ohm, unit.sensor, board.certifiable) for r1_ohm, r2_ohm in ohms]
    except ValueError as error:
        raise InputError(
            f"The scenario's unit.ohms do not fit a {unit.sensor}: {error}.", advice="Correct them."
        ) from None
    values = {
        "serial": unit.serial,
        "sensor": unit.sensor,
        "calibrated": datetime.date.today() - datetime.timedelta(days=unit.age_days),
        "t3_ohm": round(physics.resistance(T3_C, unit.sensor), 3),
        "points": points,
    }
    if unit.budget_data:
        values["points"] = [point | _quality(board) for point in points]
        if board.certifiable:
            values |= {"reference": "Simulated resistance bridge", "board_c": CALIBRATED_AT_C}
    if unit.two_wire_calibration:
        particulars = {key: values[key] for key in ("calibrated", "reference", "board_c") if key in values}
        values["two_wire"] = particulars | _two_wire(unit, ohms, seed)
    calibration = Calibration.parse(values, "The scenario's unit")
    return calibration if board.certifiable or not unit.budget_data else uncertainty.with_declared(calibration)


def _quality(board: boards.Board) -> dict[str, float]:
    """Foil resistors' figures on a certifiable board. On another, those that its first set-up assumes."""
    if board.certifiable:
        return dict(_QUALITY)
    stated = board.model_dump(include={"drift_ppm_year", "tempco_ppm_k"}, exclude_none=True)
    u_ppm = uncertainty.of_limit_ppm(uncertainty.ASSUMED_OHMMETER_PCT)
    return _QUALITY | stated | {"u1_ppm": u_ppm, "u2_ppm": u_ppm}


def paths_ohm(unit: UnitScenario, points: int) -> list[list[float]]:
    """What contact and leads add to each resistor on two wires, on average."""
    return [[(mohm + _FARTHER_MOHM * index) / 1e3 for mohm in unit.two_wire_mohm] for index in range(points)]


def _usual_ohms(board: boards.Board, sensor: str) -> list[tuple[float, float]]:
    if board.name != boards.DEFAULT and board.nominal_c:
        return [(_as_bought(t1_c, sensor), _as_bought(t2_c, sensor)) for t1_c, t2_c in board.nominal_c]
    scale = physics.resistance(0, sensor) / 500
    return [(round(row[2] * scale, 6), round(row[3] * scale, 6)) for row in _PUBLISHED[: board.points]]


def _as_bought(nominal_c: float, sensor: str) -> float:
    """Points with one nominal value share the resistor."""
    off = random.Random(f"resistor {nominal_c}").uniform(-_TOLERANCE, _TOLERANCE)
    return round(physics.resistance(nominal_c, sensor) * (1 + off), 3)


def _two_wire(unit: UnitScenario, ohms: Sequence[tuple[float, float]], seed: int) -> dict[str, Any]:
    """With `scatter`, each value is off as a mean of a few closings is."""
    chance = random.Random(f"two wires {seed}")
    repeatability_ohm = unit.repeatability_mohm / 1e3
    of_mean_ohm = repeatability_ohm / math.sqrt(_CLOSINGS) if unit.scatter else 0
    points = []
    for pair, paths in zip(ohms, paths_ohm(unit, len(ohms)), strict=True):
        point = {}
        for side, (ohm, path_ohm) in enumerate(zip(pair, paths, strict=True), 1):
            point[f"r{side}_ohm"] = round(ohm + max(0, chance.gauss(path_ohm, of_mean_ohm)), 6)
            if unit.budget_data:
                point[f"u{side}_ppm"] = _QUALITY["u1_ppm"]
        points.append(point)
    return {"repeatability_ohm": max(repeatability_ohm, 1e-6), "closings": _CLOSINGS, "points": points}


def real_ohms(unit: UnitScenario, calibration: Calibration, seed: int) -> list[tuple[float, float]]:
    """What the meter sees of each point."""
    if len(unit.drift_ppm) > len(calibration.points):
        raise InputError(
            f"The scenario's unit has {len(calibration.points)} points.", advice="Give no more pairs in drift_ppm."
        )
    chance = random.Random(f"resistors {seed}")
    quality = _quality(boards.load(unit.board))
    drifts = [*unit.drift_ppm, *[(0, 0)] * len(calibration.points)]

    def real(ohm: float, drift_ppm: float) -> float:
        return (_scattered(ohm, unit, quality, chance) if unit.scatter else ohm) * (1 + drift_ppm / 1e6)

    return [
        (real(point.r1_ohm, drift[0]), real(point.r2_ohm, drift[1]))
        for point, drift in zip(calibration.points, drifts, strict=False)
    ]


def _scattered(ohm: float, unit: UnitScenario, quality: dict[str, float], chance: random.Random) -> float:
    """Off by as much as the unit's stated distributions allow. Thermal EMF acts as a resistance."""
    ppm = (
        chance.gauss(0, quality["u1_ppm"])
        + chance.uniform(-1, 1) * quality["drift_ppm_year"] * unit.age_days / 365.25
        + chance.uniform(-1, 1) * quality["tempco_ppm_k"] * (unit.board_c - CALIBRATED_AT_C)
    )
    celsius = physics.temperature(ohm * (1 + ppm / 1e6), unit.sensor)
    return physics.resistance(celsius + chance.uniform(-_EMF_K, _EMF_K), unit.sensor)


def _point(r1_ohm: float, r2_ohm: float, sensor: str, is_foil: bool) -> dict[str, Any]:
    """Foil resistors near a published point take its settings; others get the formula's limit, and a sixth as U."""
    t1_c, t2_c = physics.temperature(r1_ohm, sensor), physics.temperature(r2_ohm, sensor)
    physics.heat_coefficient(t1_c, t2_c)
    settings: tuple[float, float, float | None, float, int]
    settings = (round(t1_c, 3), round(t2_c, 3), None, round(physics.mpe(t1_c - t2_c) / 6, 2), 6)
    for nominal1_c, nominal2_c, _, _, permissible_pct, uncertainty_pct, integrations in _PUBLISHED:
        near = max(abs(t1_c - nominal1_c), abs(t2_c - nominal2_c)) < FARTHEST_FROM_NOMINAL_K / 2
        if is_foil and near and 0.8 < (t1_c - t2_c) / (nominal1_c - nominal2_c) < 1.2:
            settings = (nominal1_c, nominal2_c, permissible_pct, uncertainty_pct, integrations)
    keys = ("nominal_t1_c", "nominal_t2_c", "permissible_error_pct", "uncertainty_pct", "integrations")
    return dict(zip(keys, settings, strict=True)) | {"r1_ohm": r1_ohm, "r2_ohm": r2_ohm}
