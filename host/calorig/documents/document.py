"""All that one report or certificate says: the run's record, the laboratory, and what was given at its issue."""

import datetime
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from calorig.documents.history import MeterHistory
from calorig.documents.intake import Intake
from calorig.documents.laboratory import Laboratory, Line, Lines
from calorig.documents.words import Language, Words
from calorig.domain import unit_state
from calorig.domain.particulars import MeterParticulars
from calorig.domain.records import Run
from calorig.support.model import Model, between

Certifies = Literal["calibration", "verification", "dispute"]


def _now() -> datetime.datetime:
    return datetime.datetime.now().astimezone().replace(microsecond=0)


class Particulars(Model):
    """What a record does not hold. `place` is given if the test was not made in the laboratory."""

    customer: Line = ""
    address: Lines = ""
    ambient_c: Annotated[float, between(-50, 100)] | None = None
    place: Lines = ""
    language: Language | None = None


class Issue(Model):
    """What was given when a document was issued.

    Embedded as document.json, beside the record. `reason` is an amendment's, or why a contradicted run stands.
    """

    format: Literal[1] = 1
    kind: Literal["report", "specimen", "certificate"]
    run: str
    issued: datetime.datetime = Field(default_factory=_now)
    particulars: Particulars = Field(default_factory=Particulars)
    number: int | None = None
    approver: str | None = None
    role: str = ""
    amends: int | None = None
    reason: Lines = ""
    certifies: Certifies = "calibration"
    meter: MeterParticulars | None = None
    valid_until: datetime.date | None = None


@dataclass(frozen=True)
class Document:
    run: Run
    laboratory: Laboratory
    issue: Issue
    sound: bool = True
    history: MeterHistory = field(default_factory=MeterHistory)
    intake: Intake = field(default_factory=Intake)

    @property
    def language(self) -> Language:
        return self.issue.particulars.language or self.laboratory.language

    @property
    def say(self) -> Words:
        return Words(self.language)

    @property
    def ambient_c(self) -> float | None:
        given = self.issue.particulars.ambient_c
        return self.run.board_c if given is None else given

    @property
    def title_key(self) -> str:
        if self.issue.kind == "report":
            return "report"
        return "certificate" if self.issue.certifies == "calibration" else self.issue.certifies

    @property
    def outside_room_c(self) -> float | None:
        """The board's or the stated temperature, if the unit is not calibrated for it."""
        known = (self.run.board_c, self.issue.particulars.ambient_c)
        return next((celsius for celsius in known if unit_state.outside_room(self.run, celsius)), None)
