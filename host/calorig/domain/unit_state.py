"""What a run's own record shows of the state that its unit was in."""

from calorig.domain.records import Run


def is_sound(run: Run) -> bool:
    """Built as designed, calibrated for that day, and within its room temperature."""
    if run.unit.calibration is None or not run.unit.certifiable:
        return False
    return not (overdue(run) or before_calibration(run) or outside_room(run, run.board_c))


def overdue(run: Run) -> bool:
    return run.unit.calibration is not None and run.started.date() > run.unit.calibration.due


def before_calibration(run: Run) -> bool:
    return run.unit.calibration is not None and run.started.date() < run.unit.calibration.calibrated


def outside_room(run: Run, celsius: float | None) -> bool:
    calibration = run.unit.calibration
    if calibration is None or celsius is None:
        return False
    return round(abs(celsius - calibration.room_c), 6) > calibration.room_range_k
