"""A bench's state in a word or two. Its card, the strip of all benches and the tab's title all take it from here."""

from calorig.run import wording
from calorig.run.wording import Headline
from calorig.web.benches.state import State, Work

_ACCEPTANCE = {"accepted": "pass", "not accepted": "fail", "incomplete": "error"}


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
        return wording.headline(work.run, work.standing)
    if work.problem and work.run:
        return Headline("error", wording.VERDICTS["error"])
    if work.problem:
        return Headline("error", "NOT STARTED" if work.serial else "STOPPED")
    if work.acceptance:
        return Headline(_ACCEPTANCE[work.acceptance.outcome], work.acceptance.outcome.upper())
    return None


def of_unit(state: State) -> Headline:
    unit = state.unit
    if unit.problem:
        return Headline("ready", "Not ready" if unit.port else "Unplugged")
    if not unit.firmware:
        return Headline("ready", "Connecting")
    return Headline("ready", "Check needed" if state.checks.block else "Ready")
