"""Drawing a lot's sample, and deciding the lot from it."""

import heapq
import secrets
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from calorig.archive.orders import Marked
from calorig.domain import list_columns, plans
from calorig.domain.orders import MOST_IN_A_LOT, Lot, LotVerdict, OrderList, Sampling
from calorig.domain.plans import Plan
from calorig.orders import lists
from calorig.support import typed
from calorig.support.errors import InputError

BAD_PCT = (1, 5, 8)
_LONGEST_SEED = 100
_MOST_TYPES = 10


class Replacement(NamedTuple):
    serial: str
    reserve: str
    why: Marked


class Sample(NamedTuple):
    """Each stage's meters, with the reserves in the places of those that gave way. `reserves` are still unused."""

    first: list[str]
    second: list[str]
    reserves: list[str]
    replaced: list[Replacement]


@dataclass(frozen=True)
class Decision:
    """The decision on a lot.

    `meters` are those that count: the first sample, and the second once the first has called for it.
    """

    lot: Lot
    sample: Sample
    stage: int
    meters: list[str]
    nonconforming: list[str]
    verdict: LotVerdict

    @property
    def accept(self) -> int:
        """The acceptance number of this stage."""
        sampling = self.lot.sampling
        return sampling.accept if self.stage == 1 else sampling.second_accept or 0

    @property
    def words(self) -> str:
        found = f"{len(self.nonconforming)} of {len(self.meters)} meters nonconforming, {self.accept} allowed"
        second = ", and its second sample is due" if self.verdict == "open" and self.stage == 2 else ""
        return f"The lot is {self.verdict if self.verdict == 'open' else self.verdict.upper()}{second}: {found}."

    def facts(self) -> list[tuple[str, str]]:
        """For the command and the page."""
        lot, plan = self.lot, self.lot.sampling
        second = f"{plan.second_sample} more, accepted with at most {plan.second_accept} in all"
        replaced = [
            f"{one.serial} by {one.reserve}: {one.why.mark.reason} ({one.why.who})" for one in self.sample.replaced
        ]
        return [
            ("Lot", f"{lot.size} meters; draw {lot.draw}, with the seed {lot.seed}"),
            ("Sample", f"{plan.sample}, accepted with at most {plan.accept}, rejected from {plan.rejecting}"),
            ("Second sample", second if plan.second_sample else ""),
            ("Chance of acceptance", ", ".join(f"{100 * p:.1f} % with {bad} % bad" for bad, p in chances(lot).items())),
            ("Replaced", "; ".join(replaced)),
            ("Reserves left", ", ".join(self.sample.reserves)),
        ]


def draw(
    order: str,
    data: bytes,
    name: str,
    sampling: Sampling,
    seed: str | None = None,
    plan: Plan | None = None,
    limit: str | float | None = None,
) -> OrderList:
    """From a CSV or xlsx file. The same serials and seed give the same meters, in whatever order the file has them.

    The plan is by default that for meters in service. `limit` tightens it to so many times a new meter's MPE.
    """
    seed = str(seed if seed is not None else "").strip() or str(secrets.randbelow(10**12))
    if len(seed) > _LONGEST_SEED or not seed.isprintable():
        raise InputError("The seed cannot be used.", advice=f"Give a number or at most {_LONGEST_SEED} characters.")
    plan = _tightened(plan or plans.load("in-service"), limit)
    found = lists.read(data, name, MOST_IN_A_LOT)
    if sampling.drawn > len(found.meters):
        raise InputError(
            f"{name} has {len(found.meters)} meters, but the sample and its reserves are {sampling.drawn}.",
            advice="Draw fewer, or check the file.",
        )
    drawn = heapq.nsmallest(sampling.drawn, found.meters, key=lambda one: sha256(f"{seed}:{one.key}".encode()).digest())
    every = "\n".join(sorted(meter.key for meter in found.meters))
    lot = Lot(
        size=len(found.meters),
        sampling=sampling,
        seed=seed,
        sha256=sha256(every.encode()).hexdigest(),
        types=_types(found.meters),
    )
    return lists.made_of(order, found, drawn).changed(plan=plan, lot=lot)


def chances(lot: Lot) -> dict[int, float]:
    """Of being accepted, by the lot's per cent of bad meters."""
    return {bad_pct: lot.sampling.chance(lot.size, bad_pct) for bad_pct in BAD_PCT}


def types_text(lot: Lot) -> str:
    return ", ".join(f"{name} ({count})" for name, count in lot.types.items())


def warnings(lot: Lot) -> list[str]:
    mixed = f"The lot mixes types: {types_text(lot)}. A sample speaks only for meters of one construction."
    return [mixed] if len(lot.types) > 1 else []


def sample_of(lot: Lot, drawn: Sequence[str], marks: Sequence[Marked]) -> Sample:
    first, both = lot.sampling.sample, lot.sampling.sample + lot.sampling.second_sample
    meters, reserves, replaced = list(drawn[:both]), list(drawn[both:]), []
    for each in marks:
        if (each.mark.act, each.mark.draw) == ("replaced", lot.draw) and each.mark.serial in meters and reserves:
            replaced.append(Replacement(each.mark.serial, reserves[0], each))
            meters[meters.index(each.mark.serial)] = reserves.pop(0)
    return Sample(meters[:first], meters[first:], reserves, replaced)


def decide(lot: Lot, sample: Sample, good: Collection[str], bad: Collection[str]) -> Decision:
    """The lot is decided as soon as no result of the other meters could change its verdict."""
    sampling, stages = lot.sampling, (sample.first, sample.second)
    at_best = [sum(serial in bad for serial in stage) for stage in stages]
    at_worst = [sum(serial not in good for serial in stage) for stage in stages]
    stage = 2 if sampling.accept < at_best[0] < sampling.rejecting else 1
    verdict: LotVerdict = "open"
    if sampling.accepts(*at_worst):
        verdict, stage = "accepted", 2 if at_worst[0] > sampling.accept else 1
    elif not sampling.accepts(*at_best):
        verdict = "rejected"
    meters = sample.first + sample.second if stage == 2 else sample.first
    return Decision(lot, sample, stage, meters, [serial for serial in meters if serial in bad], verdict)


def _tightened(plan: Plan, limit: str | float | None) -> Plan:
    """As a plan of its own, so that each run measures as finely as the limit needs, and no other run decides."""
    if limit is None or limit == "":
        return plan
    if not plan.in_service:
        raise InputError(
            f"The plan {plan.name} has a new meter's limits, so there is none in service to tighten.",
            advice="Choose the plan in-service, or give no limit.",
        )
    try:
        factor = typed.number(str(limit), 1, plan.in_service_factor)
    except InputError as error:
        raise error.within("The limit, in times a new meter's MPE") from None
    if factor == plan.in_service_factor:
        return plan
    return plan.changed(name=f"{plan.name}-{factor:g}", in_service_factor=factor)


def _types(meters: Sequence[lists.ListedMeter]) -> dict[str, int]:
    """The commonest, each in its first spelling."""
    counts: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for name, count in Counter(list_columns.type_of(meter.columns) for meter in meters).items():
        if name:
            counts[spellings.setdefault("".join(name.casefold().split()), name[:60])] += count
    common = dict(counts.most_common(_MOST_TYPES))
    return common | ({"…": rest} if (rest := counts.total() - sum(common.values())) else {})
