"""What a lot's report says beyond an order's summary."""

import datetime

from calorig.archive import Archive
from calorig.documents import fitness
from calorig.documents.laboratory import Laboratory
from calorig.documents.sheet import Block, Facts, Heading, Notice, Paragraph, Table, Tone
from calorig.documents.words import Words
from calorig.orders import lots
from calorig.orders.lots import Decision
from calorig.orders.standing import Standing

_TONES: dict[str, Tone] = {"open": "plain", "accepted": "good", "rejected": "bad"}


def opening(
    standing: Standing, decision: Decision, archive: Archive, laboratory: Laboratory, say: Words
) -> list[Block]:
    """The verdict, and what weakens it."""
    found = say("lot_found", found=len(decision.nonconforming), count=len(decision.meters), accept=decision.accept)
    blocks: list[Block] = [Notice(say(f"lot_{decision.verdict}"), found, _TONES[decision.verdict])]
    if len(decision.lot.types) > 1:
        blocks.append(Notice(say("lot_mixed"), lots.types_text(decision.lot), "warning"))
    deciding = {line["run"]: serial for serial, line in standing.meters.items() if line}
    if unchecked := fitness.refusals_of_many([standing.runs[run] for run in deciding], archive, laboratory):
        blocks.append(Notice(say("lot_unchecked"), ", ".join(deciding[run] for run in unchecked), "warning"))
    if not laboratory.demand_checks:
        blocks.append(Paragraph(say("checks_waived")))
    return [*blocks, Paragraph(say("lot_text"))]


def sampling(standing: Standing, decision: Decision, say: Words) -> list[Block]:
    lot, stated = decision.lot, decision.lot.sampling
    plan = standing.listed.plan if standing.listed else None
    second = say("lot_second", count=stated.second_sample, accept=stated.second_accept)
    chances = [say("lot_chance", chance=say.number(100 * p, 1), bad=bad) for bad, p in lots.chances(lot).items()]
    facts = [
        (say("lot_size"), str(lot.size)),
        (say("lot_type"), ", ".join(lot.types)),
        (say("lot_sample"), say("lot_first", count=stated.sample, accept=stated.accept, reject=stated.rejecting)),
        (say("lot_second_sample"), second if stated.second_sample else ""),
        (
            say("lot_limit"),
            say("lot_factor", factor=say.number(plan.in_service_factor)) if plan and plan.in_service else "",
        ),
        (say("lot_chances"), "\n".join(chances)),
        (say("lot_seed"), say("lot_draw", seed=lot.seed, draw=lot.draw)),
        (say("lot_hash"), lot.sha256),
        (say("lot_reserves"), ", ".join(decision.sample.reserves)),
    ]
    return [Heading(say("lot_sampling")), Facts(facts)]


def exceptions(standing: Standing, say: Words) -> list[Block]:
    """Any order's defective meters. Of a lot also each reserve, and each pass that came only after a fail."""
    marked = [(serial, say("defective"), each) for serial, each in standing.defects.items()]
    retested = []
    if standing.lot:
        replaced = standing.lot.sample.replaced
        marked += [(one.serial, say("replaced_by_reserve", reserve=one.reserve), one.why) for one in replaced]
        retested = [
            [
                serial,
                say("failed_earlier"),
                say.date(datetime.date.fromisoformat(line["started"][:10])),
                "",
                line["operator"],
            ]
            for serial, others in standing.set_aside.items()
            for line, *_ in others
            if line["verdict"] == "fail" and serial not in (*standing.lot.nonconforming, *standing.failed_later)
        ]
    rows = [[serial, what, say.date(each.at.date()), each.mark.reason, each.who] for serial, what, each in marked]
    headings = [say(key) for key in ("serial", "exception", "day", "exception_why", "exception_who")]
    return [Heading(say("exceptions")), Table(headings, rows + retested, left=5)] if rows or retested else []
