"""All that one report or certificate says: the run's record, the laboratory, and what was given at its issue."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from calorig.documents.laboratory import Laboratory, Line, Lines
from calorig.documents.words import Language, Words
from calorig.domain.records import Run
from calorig.support.model import Model, between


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
    """Embedded as document.json, beside the record."""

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


@dataclass(frozen=True)
class Document:
    run: Run
    laboratory: Laboratory
    issue: Issue
    recomputes: bool = True

    @property
    def say(self) -> Words:
        return Words(self.issue.particulars.language or self.laboratory.language)

    @property
    def ambient_c(self) -> float | None:
        given = self.issue.particulars.ambient_c
        return self.run.board_c if given is None else given

    @property
    def overdue(self) -> bool:
        calibration = self.run.unit.calibration
        return calibration is not None and self.run.started.date() > calibration.due

    @property
    def outside_room_c(self) -> float | None:
        """The board's or the stated temperature, if the unit is not calibrated for it."""
        calibration = self.run.unit.calibration
        for celsius in (self.run.board_c, self.issue.particulars.ambient_c):
            if calibration and celsius is not None:
                distance_k = round(abs(celsius - calibration.room_c), 6)
                if distance_k > calibration.room_range_k:
                    return celsius
        return None
