"""One test point of a unit: its pair of resistors, and how well they are known."""

from typing import Annotated

from calorig.domain.terms import Integrations
from calorig.support.model import Model, between

Ohm = Annotated[float, between(100, 1800)]
_Nominal = Annotated[float, between(0, 202)]
Ppm = Annotated[float, between(0, 10_000)]
Correlation = Annotated[float, between(-1, 1)]


class CalibrationPoint(Model):
    """`uncertainty_pct` is the declared U. A run computes its own from the keys after `integrations`.

    `u1_ppm` and `u2_ppm` are standard uncertainties, and `correlation` is theirs. Drift and temperature
    coefficient are bounds (±) for each resistor, and `drift_correlation` says how alike the two move.
    """

    nominal_t1_c: _Nominal
    nominal_t2_c: _Nominal
    r1_ohm: Ohm
    r2_ohm: Ohm
    permissible_error_pct: Annotated[float, between(0.001, 100)] | None = None
    uncertainty_pct: Annotated[float, between(0.0001, 100)]
    integrations: Integrations = 6
    u1_ppm: Ppm | None = None
    u2_ppm: Ppm | None = None
    correlation: Correlation = 0
    drift_ppm_year: Ppm | None = None
    tempco_ppm_k: Ppm | None = None
    drift_correlation: Correlation = 0

    @property
    def sizes_ppm(self) -> tuple[float | None, ...]:
        return self.u1_ppm, self.u2_ppm, self.drift_ppm_year, self.tempco_ppm_k
