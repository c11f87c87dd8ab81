"""What a meter counted between two readings, under evaluation 1. Frozen."""

from calorig.domain.evaluation_1.record import Feed, Raw, Reading, Record
from calorig_core.fixed import rounded


class InconsistentError(Exception):
    """The readings do not show the volume that was fed, and nothing else."""


def finest(quantity: str, reading: Reading) -> str:
    """The name of the finest register for "heat", "cooling" or "volume"."""
    return f"{quantity}_fine" if f"{quantity}_fine" in reading else quantity


def doubtful_ul(feed: Feed, reading: Reading) -> int:
    """The volume register's step, if a lost pulse could hide in it: one of a whole number of steps, or two, shows."""
    _, step_ul = reading.get(finest("volume", reading), (0, 1))
    pulse_ul = feed.volume_ul // feed.pulses if feed.pulses else 0
    return step_ul if pulse_ul % step_ul and pulse_ul < 2 * step_ul else 0


def measured_energy_uj(run: Record, feed: Feed, raw: Raw) -> int:
    """Raises KeyError if a register was not read at the stop."""
    use = run.use(feed.point)
    if run.mode == "non-legal":
        for billing in (use, "volume"):
            if billing in raw.start and raw.start[billing] != raw.stop[billing]:
                raise InconsistentError
    volume = finest("volume", raw.start)
    if volume in raw.start:
        _, step_ul = raw.start[volume]
        if abs(_counted(run, "volume", raw) - feed.volume_ul) >= step_ul:
            raise InconsistentError
    return _counted(run, use, raw)


def _counted(run: Record, quantity: str, raw: Raw) -> int:
    """The finest register's advance. A billing register that counts along tells its whole turns, and must agree."""
    name, digits = finest(quantity, raw.start), run.profile.digits
    (first, step), (last, last_step) = raw.start[name], raw.stop[name]
    if step != last_step:
        raise InconsistentError
    turn: int = step * 10**digits
    total = (last - first) % turn
    if name == quantity or run.mode == "non-legal" or quantity not in raw.start:
        return total
    (billed_first, billed_step), (billed_last, _) = raw.start[quantity], raw.stop[quantity]
    billed = billed_last - billed_first
    if billed < 0:  # it wrapped too, which it does from all nines
        billed += billed_step * 10 ** max(digits, len(str(billed_first // billed_step)))
    total += max(0, rounded(billed - total, turn)) * turn
    if abs(billed - total) >= billed_step + step:
        raise InconsistentError
    return total
