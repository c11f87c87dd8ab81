"""A run's samples as its record holds them, and as the core takes them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field

from calorig.support.model import Model
from calorig_core import samples as core
from calorig_core.registers import Value

if TYPE_CHECKING:
    Reading = dict[str, Value]
else:  # in JSON, a register is the pair of its amount and its step
    Reading = dict[str, Annotated[tuple[int, Annotated[int, Field(gt=0)]], AfterValidator(Value._make)]]


class Sample(Model):
    ms: int
    reading: Reading


class Dose(Model):
    """One dose of volume, with its samples.

    Times are in ms from the run's start. The last sample of a `rested` dose is the one that counts.
    """

    volume_ul: int = 0
    pulses: int = 0
    period_us: int = 0
    integrations: int = 1
    began_ms: int = 0
    ended_ms: int = 0
    rested: bool = False
    samples: tuple[Sample, ...] = ()

    @classmethod
    def of(cls, dose: core.Dose) -> Self:
        taken = tuple(Sample.model_construct(ms=ms, reading=dict(reading)) for ms, reading in dose.samples)
        return cls.model_construct(None, **{key: getattr(dose, key) for key in cls.model_fields} | {"samples": taken})

    def to_core(self) -> core.Dose:
        dose = core.Dose()
        vars(dose).update(vars(self), samples=[core.Sample(one.ms, one.reading) for one in self.samples])
        return dose


class Series(Model):
    """The samples of one point. `start` has the samples before the first dose."""

    role: Literal["probe", "early", "measure", "repeat", "confirm", "billing", "final"]
    point: int
    selected_ms: int
    start: Dose
    doses: tuple[Dose, ...] = ()


def recorded(run: Sequence[core.Series]) -> tuple[Series, ...]:
    return tuple(
        Series.model_construct(
            role=one.role,
            point=one.point,
            selected_ms=one.selected_ms,
            start=Dose.of(one.start),
            doses=tuple(map(Dose.of, one.doses)),
        )
        for one in run
    )


def to_core(run: Sequence[Series]) -> list[core.Series]:
    found = []
    for one in run:
        series = core.Series(one.role, one.point)
        series.selected_ms, series.start = one.selected_ms, one.start.to_core()
        series.doses = [dose.to_core() for dose in one.doses]
        found.append(series)
    return found
