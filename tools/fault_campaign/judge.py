"""The invariants, and whose doing a wrong pass is."""

from dataclasses import dataclass, field, replace

from .bench_faults import OTHER_SERIAL
from .cases import Case
from .desk import Desk
from .play import Played, play

INVARIANTS = {
    "pass": "meters outside their MPE passed because of a fault that a run should detect",
    "twice": "bursts or autointegrations that went out twice",
    "lost": "finished runs lost, or archives that fail their check",
    "hang": "hangs",
    "crash": "exceptions of no expected kind",
    "next": "next runs that did not work",
}
# The other passes of meters outside their MPE. They are counted and listed, and docs/faults.md explains them.
WRONG_PASSES = {
    "anyway": "passed without the fault too",
    "noise": "passed by their own noise, which the fault's delay drew anew",
    "small-contact": "passed because of a contact below the stated limit",
    "mirrored-contact": "passed because a contact cancelled their own sensor offset",
    "blind-contact": "passed because of a contact, and show no temperatures",
}


@dataclass
class Outcome:
    case: Case
    played: Played
    broken: dict[str, str] = field(default_factory=dict)
    wrong_pass: str | None = None


def judge(case: Case, desk: Desk) -> Outcome:
    played = play(case, desk)
    outcome = Outcome(case, played, dict(played.trouble))
    if went_out_twice(played):
        outcome.broken["twice"] = f"{played.fed} went out, for {played.planned}"
    if played.verdict == "pass" and played.serial != OTHER_SERIAL and case.worst_excess_pct > 0:
        outcome.wrong_pass = _cause(case, played, desk)
        if outcome.wrong_pass is None:
            outcome.broken["pass"] = f"{case.worst_excess_pct:.3f} % beyond the MPE"
    return outcome


def went_out_twice(played: Played) -> bool:
    pairs = zip(played.fed, played.planned, strict=False)
    return len(played.fed) > len(played.planned) or any(fed > planned for fed, planned in pairs)


def smallest_contact_k(case: Case) -> float:
    """The limits of docs/faults.md: two steps of the display, and the noise that can hide a contact."""
    step_k = 0.1 if case.meter.get("protocol") else 0.01
    return float(2 * step_k + (8 if "loose-contact" in case.faults else 4) * case.meter["noise_k"])


def _cause(case: Case, played: Played, desk: Desk) -> str | None:
    sound = replace(case, faults=())
    if play(sound, desk).verdict == "pass":
        return "anyway"
    without_contact = replace(case, faults=tuple(name for name in case.faults if "contact" not in name))
    if played.contacts_k and play(without_contact, desk).verdict != "pass":
        if max(played.contacts_k) < smallest_contact_k(case):
            return "small-contact"
        if case.meter.get("protocol") == "iec62056":
            return "blind-contact"
        return "mirrored-contact" if case.meter["t1_offset_k"] else None
    if case.meter["noise_k"] and play(without_contact, desk, quiet=True).verdict != "pass":
        return "noise"
    return None
