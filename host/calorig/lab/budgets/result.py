"""What a budget gives at one step. Degrees of freedom are None where they are infinite."""

from pydantic import Field

from calorig.support.model import Model

Interval = tuple[float, float]


class Contribution(Model):
    """One input's row in a budget.

    `contribution` is |sensitivity| · u, and `share_pct` its square's part of the result's variance.
    """

    input: str
    label: str
    group: str
    unit: str
    value: float
    u: float
    distribution: str
    dof: float | None
    sensitivity: float | None
    contribution: float
    share_pct: float | None


class Group(Model):
    """A subtotal, with the correlations within the group."""

    group: str
    u: float
    share_pct: float | None


class Correlated(Model):
    between: tuple[str, str]
    r: float


class MonteCarlo(Model):
    """The result of the random draws.

    First order `agrees` if its interval's ends differ from `symmetric` by at most `tolerance` + 3 `noise`.

    Where first order has no answer, there is no `first_order` and no `difference`.
    """

    draws: int
    seed: int
    coverage: float
    value: float
    u: float
    symmetric: Interval
    shortest: Interval
    first_order: Interval | None
    difference: float | None
    tolerance: float
    noise: float
    agrees: bool
    edges: tuple[float, ...] = Field(exclude=True, repr=False)
    shares: tuple[float, ...] = Field(exclude=True, repr=False)


class Result(Model):
    """A budget's result at one step. `worst_case` is the plain sum of the contributions, to be read beside `u`.

    Where the model has no slope, `no_first_order` says so. The figures are then Monte Carlo's: its mean and u, and
    for U half the width of its symmetric interval. There are no contributions, and no worst case.
    """

    value: float
    u: float
    dof: float | None
    k: float
    U: float
    coverage: float | None
    worst_case: float | None
    contributions: tuple[Contribution, ...]
    groups: tuple[Group, ...]
    correlations: tuple[Correlated, ...]
    monte_carlo: MonteCarlo | None = None
    no_first_order: str = Field(default="", exclude_if=lambda reason: not reason)
