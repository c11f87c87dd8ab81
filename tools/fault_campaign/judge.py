"""The invariants, and whose doing a wrong pass is."""

from dataclasses import dataclass, field, replace

from .bench_faults import OTHER_SERIAL
from .cases import ONSITE, UNSTATED, Case
from .desk import Desk
from .meter_types import TYPES
from .play import Played, play

INVARIANTS = {
    "pass": "meters outside their MPE by more than a fifth of it that passed, where the run should have seen it",
    "certified": "wrong passes through a lasting fault of the bench that could be certified",
    "fail": "good meters failed by a habit, a stall or an unstated setting",
    "energy": "runs that added more energy than was allowed",
    "twice": "bursts or autointegrations that went out twice",
    "lost": "finished runs lost, or archives that fail their check",
    "hang": "hangs",
    "crash": "exceptions of no expected kind",
    "next": "next runs that did not work",
}
# The other passes of meters outside their MPE. They are counted and listed, and docs/faults.md explains them.
WRONG_PASSES = {
    "chance": "passed by chance, and are outside their MPE by less than a fifth of it",
    "gated": "passed because of a lasting contact, and the check after the run barred their certificate",
    "uncertified": "passed because of a lasting contact, on site or in non-legal mode, which give no certificate",
    "passing-contact": "passed because of a contact that was gone when the run ended",
}
_CHANCE_MPES = 1.2  # so that such a pass is between two and four standard uncertainties from the truth


@dataclass
class Outcome:
    """All that a report needs of a case. Its number gives the rest."""

    number: int
    verdict: str
    fault: str | None
    broken: dict[str, str] = field(default_factory=dict)
    wrong_pass: str | None = None
    covered: list[bool] = field(default_factory=list)
    story: list[str] = field(default_factory=list)


def judge(case: Case, desk: Desk) -> Outcome:
    played = play(case, desk)
    outcome = Outcome(
        case.number, played.verdict, played.fault, dict(played.trouble), covered=played.covered, story=played.story
    )
    if played.feeds.went_out > played.feeds.meant:
        outcome.broken["twice"] = f"{played.feeds.went_out} went out, for {played.feeds.meant}"
    if played.verdict == "fail" and case.is_good and set(case.faults) <= {"stall", *UNSTATED}:
        outcome.broken["fail"] = f"its error is {case.mpes:.2f} MPE"
    if played.verdict == "pass" and played.serial != OTHER_SERIAL and case.mpes > 1:
        _explain_pass(case, played, desk, outcome)
    return outcome


def smallest_contact_k(case: Case) -> float:
    """The limits of docs/faults.md: two steps of the display, and the noise that can hide a contact."""
    step_k = 0.1 if case.keys.get("protocol") else 0.01
    return float(2 * step_k + (8 if "loose-contact" in case.faults else 4) * case.keys["noise_k"])


def _explain_pass(case: Case, played: Played, desk: Desk, outcome: Outcome) -> None:
    without_contact = replace(case, faults=tuple(name for name in case.faults if "contact" not in name))
    if played.contacts_k and play(without_contact, desk).verdict != "pass":
        cause = _contact_cause(case, played, desk, outcome) if _is_hidden(case, played) else "pass"
    else:
        cause = "chance" if case.mpes < _CHANCE_MPES else "pass"
    if cause in INVARIANTS:
        outcome.broken[cause] = f"its error is {case.mpes:.2f} MPE"
    else:
        outcome.wrong_pass = cause


def _is_hidden(case: Case, played: Played) -> bool:
    """Whether it is one of the three kinds of contact that no run can see by itself."""
    is_small = max(played.contacts_k) < smallest_contact_k(case)
    is_blind = not played.read_temperatures and not TYPES[case.meter_type].is_multical
    return is_small or is_blind or case.meter["t1_offset_k"] != 0


def _contact_cause(case: Case, played: Played, desk: Desk, outcome: Outcome) -> str:
    if not played.contact_lasts:
        return "passing-contact"
    if case.mode in (ONSITE, "non-legal"):
        return "uncertified"
    checked = play(case, desk, checked=True)
    outcome.story += ["Again, between checks:", *checked.story]
    outcome.broken |= checked.trouble
    if not checked.contact_lasts:
        return "passing-contact"
    return "certified" if checked.certifiable else "gated"  # whatever the noise made of the run this time
