"""An order as it is stored: its list of meters, the lot that they were drawn from, and what was said of a meter."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from calorig.domain.plans import Plan
from calorig.support.model import Model, Text, as_stored, between

MOST_IN_A_LOT = 200_000
MOST_DRAWN = 5000  # in each stage, and as reserves

LotVerdict = Literal["open", "accepted", "rejected"]
_Count = Annotated[int, between(0, MOST_DRAWN)]
_Words = Annotated[Text, AfterValidator(str.strip)]


class Sampling(Model):
    """The laboratory's own sampling plan. `accept` is the most nonconforming meters with which the lot is accepted.

    With two stages, the first sample rejects the lot from `reject` on. Between the two numbers the second sample is
    tested, and `second_accept` then holds for both together.
    """

    sample: Annotated[int, between(1, MOST_DRAWN)]
    accept: _Count
    reserves: _Count = 0
    second_sample: _Count = 0
    reject: _Count | None = None
    second_accept: _Count | None = None

    @model_validator(mode="after")
    def _can_decide(self) -> Self:
        if self.accept >= self.sample:
            raise ValueError("This would accept any lot. Give an acceptance number below the sample's size.")
        if not self.second_sample and self.reject is None and self.second_accept is None:
            return self
        if not self.second_sample or self.second_accept is None:
            raise ValueError("A second stage needs its sample's size and its acceptance number. Give both.")
        if not self.accept < self.second_accept < self.sample + self.second_sample:
            raise ValueError("Give a second acceptance number above the first, and below the size of both samples.")
        if not self.accept + 2 <= self.rejecting <= self.second_accept + 1:
            raise ValueError(f"Give a rejection number from {self.accept + 2} to {self.second_accept + 1}.")
        return self

    @property
    def drawn(self) -> int:
        return self.sample + self.second_sample + self.reserves

    @property
    def rejecting(self) -> int:
        """So many nonconforming meters in the first sample reject the lot."""
        return (self.second_accept or self.accept) + 1 if self.reject is None else self.reject

    def accepts(self, first: int, second: int) -> bool:
        """With these counts of nonconforming meters in the two whole samples."""
        return first <= self.accept or (first < self.rejecting and first + second <= (self.second_accept or 0))

    def chance(self, size: int, bad_pct: float) -> float:
        """That a lot of this size is accepted, by the hypergeometric distribution. Its bad meters are rounded up."""
        bad = math.ceil(size * bad_pct / 100)
        total = 0.0
        for first in range(self.rejecting):
            likely = _hypergeometric(first, self.sample, bad, size)
            if first > self.accept and likely > 1e-12:
                allowed = range((self.second_accept or 0) - first + 1)
                likely *= sum(_hypergeometric(k, self.second_sample, bad - first, size - self.sample) for k in allowed)
            total += likely
        return min(total, 1.0)


class Lot(Model):
    """The lot that an order's sample was drawn from.

    `sha256` is of all its serials, and `types` counts its meters by type. `draw` is 1 for the order's first.
    """

    size: int
    sampling: Annotated[Sampling, as_stored(Sampling)]
    seed: str
    sha256: str
    types: dict[str, int] = {}
    draw: int = 1


class OrderList(Model):
    """An order's list of meters, and its plan.

    Only runs under `plan` decide. A lot's `serials` are in drawn order: each stage's sample, and then the reserves.

    `particulars` has a row for each serial, under the headings in `columns`, unless there are none.
    `skipped` names the titles and footers, and `notes` what else the reader passed over.
    """

    format: Literal[1, 2, 3] = 3
    order: str
    serials: tuple[str, ...]
    plan: Annotated[Plan, as_stored(Plan)] | None = None
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    particulars: tuple[tuple[str, ...], ...] = ()
    lot: Lot | None = None

    def rows(self) -> dict[str, dict[str, str]]:
        """Each serial's filled cells, by their headings."""
        return {
            serial: {heading: cell for heading, cell in zip(self.columns, row, strict=False) if cell}
            for serial, row in zip(self.serials, self.particulars, strict=False)
        }


class Mark(Model):
    """A finding on an order's meter: defective, not so after all, or replaced by a reserve of the lot's `draw`."""

    format: Literal[1] = 1
    act: Literal["defective", "not-defective", "replaced"]
    serial: Text
    reason: _Words = Field(min_length=1)
    draw: int | None = None


def _hypergeometric(found: int, drawn: int, bad: int, size: int) -> float:
    if not (0 <= found <= bad and 0 <= drawn - found <= size - bad):
        return 0.0
    return math.exp(_log_choose(bad, found) + _log_choose(size - bad, drawn - found) - _log_choose(size, drawn))


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
