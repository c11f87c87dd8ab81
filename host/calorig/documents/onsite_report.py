"""The test report of an on-site result."""

from dataclasses import replace

from calorig.archive import Archive
from calorig.documents import embedded, pages, sheet
from calorig.documents.document import Issue, Particulars
from calorig.documents.laboratory import Laboratory
from calorig.documents.onsite import Account
from calorig.documents.sheet import Block, Facts, Heading, Notice, Paragraph, Signatures, Table
from calorig.documents.statements import TONES


def render(archive: Archive, result_id: str, laboratory: Laboratory, given: Particulars) -> bytes:
    account = Account.of(archive, result_id, given.language or laboratory.language)
    if given.place:
        account = replace(account, visit=account.visit.model_copy(update={"place": given.place}))
    say, result, visit = account.say, account.result, account.visit
    issue = Issue(kind="report", run=result.id, particulars=given)
    customer = f"{given.customer}\n{given.address}".strip() or say("not_stated")
    ambient = None if given.ambient_c is None else f"{say.number(given.ambient_c, 1)} °C"
    blocks: list[Block] = [
        Paragraph(say("no_legal_force")),
        *([Notice(say("simulated"), say("simulated_text"), "warning")] if result.simulated else []),
        Facts([(say("customer"), customer), (say("order"), visit.order)]),
        Facts([*account.meter(), *account.test(), (say("ambient"), ambient)]),
        Heading(say("results")),
        Notice(*account.verdict(), "warning" if result.is_partial else TONES[result.verdict]),
        *([Table(*account.points(), left=2)] if result.points else []),
        Heading(say("site_registers")),
        *([Table(*account.registers())] if result.registers else []),
        *map(Paragraph, account.credit()),
        Signatures([(say("issued"), say.date(issue.issued)), (say("tested_by"), visit.operator or "")]),
        Heading(say("statements")),
        Facts(_statements(account), small=True),
    ]
    frame = replace(
        pages.letterhead(laboratory, say),
        mark=" · ".join([say("report"), *([say("simulated")] if result.simulated else [])]),
        footer=result.id,
        watermark=say("simulated") if result.simulated else "",
        end=say("end_report"),
        attachments={embedded.ON_SITE: archive.stored(result.id).text, embedded.ISSUE: issue.model_dump_json()},
        made=issue.issued,
    )
    return sheet.render(say("report"), blocks, frame)


def _statements(account: Account) -> list[tuple[str, str | None]]:
    say, result = account.say, account.result
    has_u = any(point.uncertainty_pct for point in result.points)
    rule = say("functional_rule" if result.functional else "site_rule")
    return [
        (say("method"), say("method_text", volume=say("by_pulses" if result.mode == "pulses" else "by_command"))),
        (say("uncertainty"), say("uncertainty_text") if has_u else None),
        (say("rule"), f"{say('site_in_service')} {rule}" if result.in_service else rule),
        (say("scope"), f"{say('calculator_only')} {say('scope_text')}"),
    ]
