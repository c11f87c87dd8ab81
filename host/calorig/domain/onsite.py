"""A result of the unit's button as the archive holds it, and what the technician adds to it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from calorig.domain.records import Verdict
from calorig.support.errors import InputError
from calorig.support.model import Date, Model, Text


def _one_line(text: str) -> str:
    return " ".join(text.split())


class Visit(Model):
    """Who tested, where, for which order, and on which day: the unit knows none of it. None is not entered."""

    format: Literal[1] = 1
    operator: Annotated[Text, Field(max_length=200), AfterValidator(_one_line)] | None = None
    place: Annotated[Text, Field(max_length=300), AfterValidator(_one_line)] | None = None
    order: Annotated[Text, Field(max_length=100), AfterValidator(_one_line)] | None = None
    day: Date | None = None

    def updated(self, later: "Visit") -> "Visit":
        return self.model_copy(update=later.model_dump(exclude_none=True))


class _Outcome(BaseModel):
    verdict: Verdict
    temperatures_only: bool = False
    fault: str | None = None


class SitePoint(_Outcome):
    point: int
    t1_offset_k: float | None = None
    t2_offset_k: float | None = None
    error_pct: float | None = None
    uncertainty_pct: float | None = None
    accept_limit_pct: float | None = None


class Register(BaseModel):
    """A register's step, and its readings before and after a test. In Wh or litres."""

    step: float
    before: float
    after: float | None = None


class Result(_Outcome):
    """The result of one on-site test.

    docs/on-site.md explains the keys. What an older format lacks has its default; `billing_seen` is then None.
    """

    id: str
    simulated: bool
    unit_serial: str | None = None
    calibrated: Date | None = None
    meter_serial: str | None = None
    meter_type: str | None = None
    meter_time: str | None = None
    mode: Literal["pulses", "non-legal"] | None = None
    plan: str | None = None
    in_service: bool = False
    functional: bool = False
    billing_seen: bool | None = None
    added_wh: float = 0
    registers: dict[Literal["heat_wh", "cooling_wh", "volume_l"], Register] = {}
    points: tuple[SitePoint, ...] = ()

    @classmethod
    def of(cls, document: dict[str, object]) -> "Result":
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(
                f"On-site result {document.get('id')} cannot be read, and may be from a newer calorig.",
                advice="Update calorig.",
            ) from error

    @property
    def is_partial(self) -> bool:
        """A pass of a test that could not see the register which bills."""
        return self.verdict == "pass" and self.billing_seen is False
