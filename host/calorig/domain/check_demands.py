"""What a laboratory asks of its units' checks, in laboratory.toml."""

import datetime
from typing import Annotated

from pydantic import Field

from calorig.support.model import Model, between


class Demands(Model):
    """A certificate needs a good check before its run and one after it, unless `demand_checks` waives them.

    `check_within_h` and `check_after` ask more: without such a check, a run does not decide its meter in an order.
    """

    demand_checks: bool = True
    check_within_h: Annotated[float, Field(gt=0), between(0, 100_000)] | None = None
    check_after: bool = False

    def of_orders(self) -> "Demands":
        """A run that only lacks the checks for its certificate still decides its meter."""
        return Demands(demand_checks=False, check_within_h=self.check_within_h, check_after=self.check_after)

    def is_too_old(self, age: datetime.timedelta | None) -> bool:
        """`age` is None if there is no good check."""
        if self.check_within_h is None:
            return False
        return age is None or age > datetime.timedelta(hours=self.check_within_h)
