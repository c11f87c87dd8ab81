"""What a budget gives at one step. Degrees of freedom are None where they are infinite."""

from pydantic import Field

from calorig.support.model import Model

Interval = tuple[float, float]


class Contribution(Model):
    """`contribution` is |sensitivity| · u, and `share_pct` its square's part of the result's variance."""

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
    """First order `agrees` if its interval's ends differ from `symmetric` by at most `tolerance` + 3 `noise`."""

    draws: int
    seed: int
    coverage: float
    value: float
    u: float
    symmetric: Interval
    shortest: Interval
    first_order: Interval
    difference: float
    tolerance: float
    noise: float
    agrees: bool
    edges: tuple[float, ...] = Field(exclude=True, repr=False)
    shares: tuple[float, ...] = Field(exclude=True, repr=False)


class Result(Model):
    """`worst_case` is the plain sum of the contributions, to be read beside `u`."""

    value: float
    u: float
    dof: float | None
    k: float
    U: float
    coverage: float | None
    worst_case: float
    contributions: tuple[Contribution, ...]
    groups: tuple[Group, ...]
    correlations: tuple[Correlated, ...]
    monte_carlo: MonteCarlo | None = None
