"""A bench's state in a word or two. Its card, the strip of all benches and the tab's title all take it from here."""

from typing import Literal, NamedTuple

from calorig.domain.checks import Standing
from calorig.domain.records import Run
from calorig.domain.required_points import is_complete
from calorig.run import wording
from calorig.web.benches.state import State, Work

Tone = Literal["waiting", "running", "pass", "fail", "error", "aborted", "ready"]


class Headline(NamedTuple):
    tone: Tone
    words: str


_ACCEPTANCE: dict[str, Tone] = {"accepted": "pass", "not accepted": "fail", "incomplete": "error"}
_CHECKS: dict[Standing | None, Headline] = {
    "first": Headline("pass", "BASELINE SET"),
    "good": Headline("pass", "CHECK GOOD"),
    "out": Headline("fail", "OUT OF CONTROL"),
}


def of(state: State) -> Headline:
    work = state.work
    if not work.busy:
        return of_outcome(work) or of_unit(state)
    if work.stopping:
        return Headline("running", "Stopping")
    if work.waits:
        return Headline("waiting", "Your turn")
    return Headline("running", wording.RUNNING)


def of_outcome(work: Work) -> Headline | None:
    """None if the last work has left nothing to judge."""
    if work.run and work.verdict:
        if check := of_check(work.run, work.standing):
            return check
        complete = is_complete(work.run)
        # The full green is for a meter that has passed at every point, and with its billing register.
        tone = "error" if work.verdict == "pass" and not complete else work.run.verdict
        return Headline(tone, wording.verdict(work.verdict, complete))
    if work.problem and work.run:
        return Headline("error", wording.VERDICTS["error"])
    if work.problem:
        return Headline("error", "NOT STARTED" if work.serial else "STOPPED")
    if work.acceptance:
        return Headline(_ACCEPTANCE[work.acceptance.outcome], work.acceptance.outcome.upper())
    return None


def of_check(run: Run, standing: Standing | None) -> Headline | None:
    """A check says whether the unit is sound, whatever the meter's own verdict. None for any other run."""
    if not run.check_meter or (run.verdict == "aborted" and standing != "out"):
        return None
    return _CHECKS.get(standing, Headline("error", "CHECK NOT COUNTED"))


def of_unit(state: State) -> Headline:
    unit = state.unit
    if unit.problem:
        return Headline("ready", "Not ready" if unit.port else "Unplugged")
    if not unit.firmware:
        return Headline("ready", "Connecting")
    return Headline("ready", "Check needed" if state.checks.block else "Ready")
