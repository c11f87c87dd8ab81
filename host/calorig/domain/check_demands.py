"""What a laboratory asks of its units' checks, in laboratory.toml."""

import datetime
from typing import Annotated

from pydantic import Field

from calorig.support.model import Model, between


class Demands(Model):
    """A run needs a good check at most `check_within_h` hours before it, and with `check_after` one after it too."""

    check_within_h: Annotated[float, Field(gt=0), between(0, 100_000)] | None = None
    check_after: bool = False

    def is_too_old(self, age: datetime.timedelta | None) -> bool:
        """`age` is None if there is no good check."""
        if self.check_within_h is None:
            return False
        return age is None or age > datetime.timedelta(hours=self.check_within_h)
