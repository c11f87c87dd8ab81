"""Runs and checks of a simulated unit, stored now or at another time."""

import datetime
import functools
import itertools
from types import SimpleNamespace

from calorig.archive import journal
from calorig.domain.messages import can_say, say
from calorig.run import check_gate
from tests.support import make_rig, run_on

NOW = datetime.datetime.now().astimezone().replace(microsecond=0)
_numbers = itertools.count()


@functools.cache
def measured(points="1,3", uncertainty=None, wires=4, **meter):
    options = {"uncertainty": uncertainty} if uncertainty else {}
    return run_on(make_rig(**meter), points=points, wires=wires, **options)


def verify(archive, serial="1", hours_ago=0, changes=None, **how):
    """The run as the runner would end and store it. A gain error stands for a shift of the bench."""
    run = measured(**how)
    started = NOW - datetime.timedelta(hours=hours_ago)
    run = run.changed(run=f"run-{next(_numbers)}", started=started, meter=run.meter.changed(serial=serial))
    run = run.changed(**changes or {})
    clearance = check_gate.before(run, archive)
    outcome = check_gate.after(run, archive) if run.error is None else check_gate.CheckOutcome()
    notes = (*clearance.notes, *outcome.notes)
    run = run.changed(bench_proven=clearance.bench_proven, coded_notes=notes, notes=tuple(map(say, notes)))
    if outcome.error:
        run = run.changed(verdict="error", fault="check-meter", error=say(outcome.error), coded_error=outcome.error)
    assert all(map(can_say, filter(None, (*notes, outcome.error))))
    archive.save(run)
    return run


def check(archive, serial="900", changes=None, **how):
    """Returns how the unit's history has it."""
    run = verify(archive, serial, changes={"check_meter": True} | (changes or {}), **how)
    standing = archive.gate(run.unit.serial, run.simulated).events[-1].standing
    assert (standing == "out") == (run.fault == "check-meter") or changes
    return standing


def at_another_time(monkeypatch, moment, action):
    class Clock(datetime.datetime):
        @classmethod
        def now(cls, tz=None):
            return moment

    with monkeypatch.context() as patch:
        patch.setattr(journal, "datetime", SimpleNamespace(datetime=Clock))
        action()
