"""A run's record while it grows."""

import datetime
import secrets
from typing import Any

from calorig.dialogue import Operator, Updated
from calorig.domain import evaluation, messages
from calorig.domain.profile import Profile
from calorig.domain.records import MeterFacts, Run, UnitFacts, Verdict
from calorig.run.job import Job
from calorig.support.message import Message
from calorig.support.typed import serial_on
from calorig.unit import Unit


class Recorder:
    """A run's record while it grows. `run` is the record so far, and is replaced at each change."""

    def __init__(self, unit: Unit, profile: Profile, job: Job, operator: Operator) -> None:
        self._port = unit.port
        self._operator = operator
        self._began_ms = unit.port.now_ms()
        started = datetime.datetime.now().astimezone().replace(microsecond=0)
        self.run = Run(
            evaluation=evaluation.VERSION,
            complete=False,
            timing=profile.timing,
            check_meter=job.check_meter,
            run=f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(4)}",  # unique across PCs, so that archives merge
            mode=job.mode,
            simulated=unit.simulated,
            started=started,
            operator=job.operator,
            order=job.order,
            procedure=job.procedure,
            comment=job.comment,
            meter=MeterFacts(
                manufacturer=profile.manufacturer, model=profile.model, serial=serial_on(job.serial or "") or None
            ),
            unit=UnitFacts(
                chip_id=unit.chip_id,
                platform=unit.platform,
                firmware=unit.firmware,
                board=unit.board,
                certifiable=unit.certifiable,
            ),
            profile=profile,
            plan=job.whole_plan,
            rule=job.whole_plan.rule,
        )

    def change(self, **changes: Any) -> None:
        self.run = self.run.changed(**changes)

    def note(self, *notes: Message) -> None:
        """Each is recorded once."""
        for note in notes:
            if note not in self.run.coded_notes:
                self.change(notes=(*self.run.notes, messages.say(note)), coded_notes=(*self.run.coded_notes, note))

    def replace_notes(self, outdated: list[Message], new: list[Message]) -> None:
        kept = [note for note in self.run.coded_notes if note not in outdated]
        self.change(notes=(), coded_notes=())
        self.note(*new, *kept)

    def elapsed_s(self) -> float:
        return (self._port.now_ms() - self._began_ms) / 1000

    def leave_out_time_since(self, ms: int) -> None:
        """The time that the operator takes over the first questions is not the bench's."""
        self._began_ms += self._port.now_ms() - ms

    def publish(self) -> None:
        self.run = self.run.changed(bench_time_s=self.elapsed_s())
        self._operator.show(Updated(self.run))

    def end(self, verdict: Verdict, why: Message | None = None, fault: str | None = None) -> None:
        self.change(verdict=verdict, error=messages.say(why) if why else None, coded_error=why, fault=fault)
        self.publish()
