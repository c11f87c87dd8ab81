"""One document for a whole order or lot: its meters, their errors plotted, each point's mean, and a lot's sampling."""

import datetime
import json
from dataclasses import replace

from calorig.archive import Archive
from calorig.documents import embedded, fitness, pages, plot, sheet, statements
from calorig.documents.document import Particulars
from calorig.documents.laboratory import Laboratory
from calorig.documents.sheet import Block, Facts, Heading, Marked, Notice, Paragraph, Table
from calorig.documents.words import Words
from calorig.orders import certified, lots, means
from calorig.orders.deciding_runs import OrderProgress
from calorig.orders.lots import Decision
from calorig.orders.means import Mean
from calorig.support.digits import decimals_for

_POINTS_A_PLOT = 6
_LONGEST_TABLE = 1000  # rows; each takes 145 kB to typeset
_NOTHING = "\N{EN DASH}"


def render(
    progress: OrderProgress, archive: Archive, laboratory: Laboratory, given: Particulars | None = None
) -> bytes:
    """A PDF/A. Of `given` it takes the customer, the address and the language."""
    given = given or Particulars()
    say = Words(given.language or laboratory.language)
    measured = [
        means.results_of(archive.stored(line["run"]).document) if line else () for line in progress.meters.values()
    ]
    found = means.by_point(measured)
    numbers = archive.certificates_in_force(order=progress.order)
    blocks: list[Block] = [Paragraph(say("summary_text"))]
    title = say("lot_report" if progress.lot else "summary")
    if progress.lot:
        blocks = _lot_opening(progress, progress.lot, archive, laboratory, say)
    if progress.simulated:
        blocks.append(Notice(say("simulated"), say("simulated_text"), "warning"))
    blocks += [Heading(say("order")), Facts(_facts(progress, given, say))]
    if progress.lot:
        blocks += _lot_sampling(progress, progress.lot, say)
    blocks += _lot_exceptions(progress, say)
    if found:
        blocks += [Heading(say("means")), _means(found, say), Paragraph(say("means_text"), small=True)]
        for first in range(0, len(found), _POINTS_A_PLOT):
            panels = [_panel(mean, len(progress.meters)) for mean in found[first : first + _POINTS_A_PLOT]]
            blocks.append(sheet.Figure(plot.scatter(panels, say), say("scatter")))
    if progress.serials("pass") and progress.serials("fail"):  # one broken meter can hide the others' bias
        lines = zip(measured, progress.meters.values(), strict=True)
        passed = means.by_point([points for points, line in lines if line and line["verdict"] == "pass"])
        blocks += [Heading(say("means_of_passed")), _means(passed, say)]
    if progress.meters:
        table, heading = _meters(progress, found, numbers, say), Heading(say("errors_by_meter"))
        blocks += (
            [heading, table] if len(table.rows) <= _LONGEST_TABLE else [sheet.NewPage(), heading, sheet.Listing(table)]
        )
    if progress.lot:
        blocks.append(sheet.Signatures([(say("lot_signed"), "")]))
    deciding = {serial: line and line["run"] for serial, line in progress.meters.items()}
    marks = [say("simulated")] if progress.simulated else []
    if overtaken := certified.of(progress, archive).overtaken:
        blocks.insert(
            0, Notice(say("overtaken"), ", ".join(f"{each.number} ({serial})" for serial, each in overtaken), "warning")
        )
    frame = replace(
        pages.letterhead(laboratory, say),
        mark=" · ".join([title, progress.order[:40], *marks]),
        watermark="".join(marks),
        end=say("end_lot_report" if progress.lot else "end_summary"),
        attachments={embedded.SUMMARY: json.dumps({"format": 1, "order": progress.order, "runs": deciding})},
    )
    return sheet.render(title, blocks, frame)


def _facts(progress: OrderProgress, given: Particulars, say: Words) -> list[tuple[str, str | None]]:
    passed, failed = len(progress.serials("pass")), len(progress.serials("fail"))
    tally = say("tally", count=len(progress.meters), passed=passed, failed=failed, left=len(progress.left))
    return [
        (say("customer"), f"{given.customer}\n{given.address}".strip()),
        (say("order"), progress.order),
        (say("plan"), say.plan(progress.plan)),
        (
            say("meters"),
            f"{tally}, {say('tally_defective', count=len(progress.defects))}" if progress.defects else tally,
        ),
        (say("site_tests"), say("site_tally", **progress.on_site_counts()) if progress.on_site else None),
        (say("failed_later"), ", ".join(progress.failed_later)),
        (say("unsampled" if progress.lot else "unlisted"), ", ".join(line["meter"] or "" for line in progress.strays)),
        (say("issued"), say.date(datetime.date.today())),
    ]


def _means(found: list[Mean], say: Words) -> Table:
    headings = [say("point"), "ΔΘ\nK", say("meters"), f"{say('mean')}\n%", "U\n%", "s\n%", say("bias")]
    rows = []
    for mean in found:
        decimals = decimals_for(mean.uncertainty_pct, 2)
        bias = Marked(say("bias_high" if mean.mean_pct > 0 else "bias_low"), "warning")
        row: list[str | Marked] = [
            f"{mean.point}\N{NO-BREAK SPACE}{say(mean.use)}",
            say.number(mean.delta_k, 1),
            str(len(mean.results)),
            say.number(mean.mean_pct, decimals, signed=True),
            say.number(mean.uncertainty_pct, decimals),
            say.number(mean.deviation_pct, decimals),
            bias if mean.biased else say("bias_none"),
        ]
        rows.append(row)
    return Table(headings, rows)


def _panel(mean: Mean, count: int) -> plot.Panel:
    dots = [((place + 0.5) / count, point) for place, point in mean.results]
    return plot.Panel(mean.point, mean.delta_k, dots, mean.mean_pct, mean.uncertainty_pct)


def _meters(progress: OrderProgress, found: list[Mean], numbers: dict[str, list[int]], say: Words) -> Table:
    columns, on_site = [dict(mean.results) for mean in found], progress.on_site
    headings = [say("serial"), say("result"), say("day"), say("certificate_no"), *(str(mean.point) for mean in found)]
    rows = []
    for place, (serial, line) in enumerate(progress.meters.items()):
        row: list[str | Marked] = [serial]
        if defect := progress.defects.get(serial):
            row += [Marked(say("defective"), "bad"), say.date(defect.at.date()), _NOTHING]
        elif line:
            row.append(Marked(say(line["verdict"]), statements.TONES[line["verdict"]]))
            row.append(say.date(datetime.date.fromisoformat(line["started"][:10])))
            row.append(", ".join(map(str, numbers.get(line["run"], []))) or _NOTHING)
        elif test := on_site.get(serial):
            verdict = say(test.line["verdict"]) + ("" if test.complete else f" ({say('partial')})")
            row += [Marked(f"{say('site_tests')}: {verdict}", "warning"), _NOTHING, _NOTHING]
        else:
            row += [say("undecided" if progress.set_aside[serial] else "untested"), _NOTHING, _NOTHING]
        for column in columns:
            point = column.get(place)
            error = say.number(point.error_pct if point else None, 2, signed=True)
            row.append(Marked(error, "bad") if point and point.verdict == "fail" else error)
        rows.append(row)
    return Table(headings, rows, left=4)


_TONES: dict[str, sheet.Tone] = {"open": "plain", "accepted": "good", "rejected": "bad"}


def _lot_opening(
    progress: OrderProgress, decision: Decision, archive: Archive, laboratory: Laboratory, say: Words
) -> list[Block]:
    """The verdict, and what weakens it."""
    found = say("lot_found", found=len(decision.nonconforming), count=len(decision.meters), accept=decision.accept)
    blocks: list[Block] = [Notice(say(f"lot_{decision.verdict}"), found, _TONES[decision.verdict])]
    if len(decision.lot.types) > 1:
        blocks.append(Notice(say("lot_mixed"), lots.types_text(decision.lot), "warning"))
    deciding = {line["run"]: serial for serial, line in progress.meters.items() if line}
    if unchecked := fitness.refusals_of_many([progress.runs[run] for run in deciding], archive, laboratory):
        blocks.append(Notice(say("lot_unchecked"), ", ".join(deciding[run] for run in unchecked), "warning"))
    if not laboratory.demand_checks:
        blocks.append(Paragraph(say("checks_waived")))
    return [*blocks, Paragraph(say("lot_text"))]


def _lot_sampling(progress: OrderProgress, decision: Decision, say: Words) -> list[Block]:
    lot, stated = decision.lot, decision.lot.sampling
    plan = progress.listed.plan if progress.listed else None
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


def _lot_exceptions(progress: OrderProgress, say: Words) -> list[Block]:
    """Any order's defective meters. Of a lot also each reserve, and each pass that came only after a fail."""
    marked = [(serial, say("defective"), each) for serial, each in progress.defects.items()]
    retested = []
    if progress.lot:
        replaced = progress.lot.sample.replaced
        marked += [(one.serial, say("replaced_by_reserve", reserve=one.reserve), one.why) for one in replaced]
        retested = [
            [
                serial,
                say("failed_earlier"),
                say.date(datetime.date.fromisoformat(line["started"][:10])),
                "",
                line["operator"],
            ]
            for serial, others in progress.set_aside.items()
            for line, *_ in others
            if line["verdict"] == "fail" and serial not in (*progress.lot.nonconforming, *progress.failed_later)
        ]
    rows = [[serial, what, say.date(each.at.date()), each.mark.reason, each.who] for serial, what, each in marked]
    headings = [say(key) for key in ("serial", "exception", "day", "exception_why", "exception_who")]
    return [Heading(say("exceptions")), Table(headings, rows + retested, left=5)] if rows or retested else []
