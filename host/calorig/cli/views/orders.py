"""An order's state, and what issuing for it would do."""

from typing import TYPE_CHECKING, Any

from calorig.archive.orders import Marked
from calorig.cli.views.run import mark_simulated
from calorig.cli.views.runs import minute, verdict_cell
from calorig.cli.views.tables import Cell, console, print_facts, print_table
from calorig.orders import lots
from calorig.orders.certified import Certified
from calorig.orders.deciding_runs import OrderProgress, SetAside
from calorig.orders.lots import Decision
from calorig.support.typed import printable

if TYPE_CHECKING:
    from calorig.orders.issuing import Preview

_FAILED_LATER = "It failed a later run, which does not decide."
_ON_SITE = "{passed} passed, {partial} partly tested, {failed} failed, with no legal force"
_LONGEST_TABLE = 500  # rows; rich takes about a second for each thousand


def as_json(progress: OrderProgress, certified: Certified) -> dict[str, Any]:
    rows, failed_later = progress.listed.rows() if progress.listed else {}, set(progress.failed_later)
    meters = [
        {
            "serial": serial,
            "verdict": line and line["verdict"],
            "run": line and line["run"],
            "certificates": [each.document() for each in certified.by_serial.get(serial, ())],
            "failed_later": serial in failed_later,
            "defective": _signed(progress.defects[serial]) if serial in progress.defects else None,
            "particulars": rows.get(serial, {}),
            "set_aside": [
                {"run": each.line["run"], "verdict": each.line["verdict"], "reason": each.reason}
                for each in progress.set_aside[serial]
            ],
        }
        for serial, line in progress.meters.items()
    ]
    return {
        "order": progress.order,
        "plan": progress.plan,
        "listed": progress.listed is not None,
        "simulated": progress.simulated,
        "passed": len(progress.serials("pass")),
        "failed": len(progress.serials("fail")),
        "defective": len(progress.defects),
        "left": len(progress.left),
        "on_site": progress.on_site_counts(),
        "lot": progress.lot and lot_as_json(progress.lot),
        "meters": meters,
        "unlisted": [line["meter"] for line in progress.strays],
    }


def lot_as_json(decision: Decision) -> dict[str, Any]:
    lot, sample = decision.lot, decision.sample
    return lot.sampling.model_dump() | {
        "size": lot.size,
        "nonconforming": len(decision.nonconforming),
        "verdict": decision.verdict,
        "stage": decision.stage,
        "reject": lot.sampling.rejecting,
        "seed": lot.seed,
        "draw": lot.draw,
        "sha256": lot.sha256,
        "types": lot.types,
        "acceptance": {str(bad_pct): chance for bad_pct, chance in lots.chances(lot).items()},
        "reserves_left": sample.reserves,
        "replaced": [{"serial": one.serial, "reserve": one.reserve} | _signed(one.why) for one in sample.replaced],
    }


def draw_as_json(progress: OrderProgress) -> dict[str, Any]:
    assert progress.lot
    sample = progress.lot.sample
    drawn = {"serials": sample.first, "second": sample.second, "reserves": sample.reserves}
    facts = {"order": progress.order, "plan": progress.plan, "seed": progress.lot.lot.seed}
    return facts | drawn | {"lot": lot_as_json(progress.lot)}


def _signed(marked: Marked) -> dict[str, str]:
    return {"reason": marked.mark.reason, "operator": marked.who, "at": marked.at.isoformat()}


def print_progress(progress: OrderProgress) -> None:
    out = console()
    mark_simulated(out, progress.simulated)
    serials = list(progress.meters)
    if len(serials) > _LONGEST_TABLE:
        passed = {serial for serial, line in progress.meters.items() if line and line["verdict"] == "pass"}
        serials = [serial for serial in serials if serial not in passed or serial in progress.failed_later]
    on_site = progress.on_site
    rows = [_row(progress, serial, on_site.get(serial)) for serial in serials[:_LONGEST_TABLE]]
    if rows:
        print_table(out, ("Meter", "Verdict", "Deciding run", "Started", "Remark"), rows, left=5)
        out.print()
    hidden = len(progress.meters) - len(rows)
    tally = f"{len(progress.serials('pass'))} passed, {len(progress.serials('fail'))} failed, {len(progress.left)} left"
    tally += f", {len(progress.defects)} defective" if progress.defects else ""
    facts = [
        ("Order", progress.order),
        ("Plan", progress.plan),
        ("List", None if progress.listed else "none, so every meter that was run counts"),
        ("Meters", f"{len(progress.meters)}: {tally}"),
        ("On site", _ON_SITE.format(**progress.on_site_counts()) if on_site else None),
        ("Not shown", f"{hidden} meters, the passed ones first; --json has them all" if hidden else None),
        (progress.strays_title, ", ".join(line["meter"] or "" for line in progress.strays)),
        *(progress.lot.facts() if progress.lot else ()),
    ]
    print_facts(out, facts)
    if progress.lot:
        for line in (*lots.warnings(progress.lot.lot), progress.lot.words):
            print(printable(line))


def _row(progress: OrderProgress, serial: str, on_site: SetAside | None) -> list[Cell]:
    if defect := progress.defects.get(serial):
        return [serial, "DEFECTIVE", "", minute(defect.at.isoformat()), f"{defect.mark.reason} ({defect.who})"]
    if line := progress.meters[serial]:
        remark = _FAILED_LATER if serial in progress.failed_later else ""
        return [serial, verdict_cell(line["verdict"], True), line["run"], minute(line["started"]), remark]
    if on_site:
        verdict = verdict_cell(on_site.line["verdict"], on_site.complete)
        return [serial, verdict.append(" on site"), "", "", f"No legal force: {on_site.line['run']}"]
    others = progress.set_aside[serial]
    return [serial, "left", "", "", f"Its last run does not decide: {others[-1].words}." if others else ""]


def print_certified(certified: Certified) -> None:
    for serial, found in certified.by_serial.items():
        for each in found:
            print(printable(f"Meter {serial}, certificate {each}"))
    for serial, each in certified.overtaken:
        what = f"Certificate {each.number} is of a run that does not decide meter {serial}."
        print(printable(f"{what} Replace or withdraw it."))


def preview_lines(preview: "Preview") -> list[str]:
    from calorig.orders.issuing import numbers_text

    lines = []
    for each in preview.planned:
        what = "a specimen"
        if each.number:
            what = f"{'gets' if each.new else 'already has'} certificate {each.number}"
        if each.replaces:
            what += f", which replaces certificate {each.replaces}"
        lines.append(f"Meter {each.meter}, run {each.run}, {each.verdict}: {what}")
    lines += [f"Meter {each.meter}, run {each.run} is left out. {each.refused}" for each in preview.left_out]
    if preview.untested:
        lines.append(f"Not tested yet: {', '.join(preview.untested)}.")
    if not preview.specimens:
        lines.append(f"To be numbered: {numbers_text(preview.new_numbers)}.")
    return lines
