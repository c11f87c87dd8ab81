"""A report or a certificate as a PDF."""

import datetime
from dataclasses import replace

from calorig.documents import embedded, plot, sheet, statements, tables
from calorig.documents.document import Document
from calorig.documents.laboratory import Laboratory
from calorig.documents.sheet import Block, Facts, Figure, Frame, Heading, NewPage, Paragraph, Signatures
from calorig.documents.words import Words

_REGISTERS = (("E1", "heat_wh", "kWh"), ("E3", "cooling_wh", "kWh"), ("V1", "volume_l", "m³"))


def render(document: Document, dcc: bytes | None = None) -> bytes:
    say, run, issue, laboratory = document.say, document.run, document.issue, document.laboratory
    kind = document.title_key
    number = say("number", number=issue.number) if issue.number else ""
    marks = [say(key) for key, on in (("specimen", issue.kind == "specimen"), ("simulated", run.simulated)) if on]
    stated = [(say(key), text) for key, text in statements.required_statements(document).items()]
    blocks: list[Block] = [
        *([Paragraph(say("no_legal_force"))] if kind == "report" else []),
        *statements.notices(document),
        Facts(_order(document)),
        Heading(say("item")),
        Facts(_item(document)),
        *_particulars(document),
        Heading(say("test_heading")),
        Facts(_test(document)),
        Heading(say("results")),
        statements.verdict(document),
        *_signed_results(document),
        *_details(document),
        *([] if issue.certifies == "calibration" else [NewPage()]),
        Heading(say("statements")),
        Facts(stated + [("", text) for text in statements.laboratory_statements(document)], small=True),
    ]
    attachments = {embedded.RECORD: run.model_dump_json(), embedded.ISSUE: issue.model_dump_json()}
    frame = replace(
        letterhead(laboratory, say),
        number=number,
        mark=" · ".join([f"{say(kind)} {number}".strip(), *marks]),
        footer=f"{say('run', run=run.run)} · {say('versions', host=run.host, firmware=run.unit.firmware)}",
        watermark=marks[0] if marks else "",
        end=say(f"end_{kind}"),
        attachments=attachments | ({embedded.DCC: dcc.decode()} if dcc else {}),
        made=issue.issued,
    )
    return sheet.render(say(kind), blocks, frame)


def letterhead(laboratory: Laboratory, say: Words) -> Frame:
    """The frame of each document that the laboratory hands to a customer."""
    lines = (laboratory.name, laboratory.address.replace("\n", " · "), laboratory.contact.replace("\n", " · "))
    page_of = say("page_of", page="{page}", pages="{pages}")
    return Frame(say.language, [line for line in lines if line], laboratory.logo, laboratory.fonts, page_of=page_of)


def _order(document: Document) -> list[tuple[str, str | None]]:
    say, given = document.say, document.issue.particulars
    customer = f"{given.customer}\n{given.address}".strip()
    return [(say("customer"), customer or say("not_stated")), (say("order"), document.run.order)]


def _item(document: Document) -> list[tuple[str, str | None]]:
    say, meter = document.say, document.run.meter
    make = f"{meter.manufacturer} {meter.model}".strip()
    # The profiles for any make describe themselves in English.
    if say.language != "en" and meter.manufacturer == "Unknown make" and "meter" in meter.model.split():
        make = say("no_make")
    return [
        (say("description"), say("calculator")),
        (say("make"), make),
        (say("serial"), meter.serial or say("not_stated")),
        (say("type_no"), meter.type_no),
        (say("config_no"), meter.config_no),
        (say("customer_no"), meter.customer_no),
        (say("software"), _software(document)),
        (say("settings"), statements.meter_settings(document)),
    ]


def _software(document: Document) -> str:
    say, meter = document.say, document.run.meter
    if not (meter.software or meter.checksum):
        return "" if document.issue.certifies == "calibration" else say("not_read")
    return say("software_text", edition=meter.software or say("not_read"), checksum=meter.checksum or say("not_read"))


def _particulars(document: Document) -> list[Block]:
    if document.issue.certifies == "calibration":
        return []
    say, stated = document.say, document.intake.particulars
    read = "; ".join(_registers([document.intake.first_registers], say))
    rows = [
        (say("type_approval"), say.entered(stated.type_approval)),
        (say("year_of_marking"), str(stated.year_of_marking or say("not_stated"))),
        (say("rated_ranges"), _rated_ranges(document)),
        (say("seals"), say.entered(stated.seals)),
        *([(say("new_seal"), _new_seal(document))] if document.issue.certifies == "verification" else []),
        (say("condition"), say.entered(stated.condition)),
        (say("registers_as_found"), stated.registers_as_found or read or say("not_stated")),
        (say("installed_at"), say.entered(stated.installed_at)),
        (say("display_check"), _display_check(document)),
    ]
    return [Heading(say("particulars")), Facts(rows)]


def _new_seal(document: Document) -> str:
    say = document.say
    return (
        say("seals_kept") if statements.keeps_its_seals(document) else say.entered(document.intake.particulars.new_seal)
    )


def _rated_ranges(document: Document) -> str:
    say, stated = document.say, document.intake.particulars
    limits = (
        ("Θmin", stated.least_c, "°C"),
        ("Θmax", stated.most_c, "°C"),
        ("ΔΘmin", stated.delta_min_k, "K"),
        ("ΔΘmax", stated.delta_max_k, "K"),
    )
    return "; ".join(
        f"{name} {say('not_stated')}" if value is None else f"{name} = {say.number(value)}\N{NO-BREAK SPACE}{unit}"
        for name, value, unit in limits
    )


def _display_check(document: Document) -> str:
    say, found = document.say, document.intake
    if found.particulars.display_check and found.display_checked_on:
        outcome = say(f"display_{found.particulars.display_check}")
        return say(
            "display_recorded", outcome=outcome, who=found.display_checked_by, day=say.date(found.display_checked_on)
        )
    return say("display_read" if document.run.readings == "typed" else "display_unchecked")


def _registers(readings: list[dict[str, float]], say: Words) -> list[str]:
    """Each register that the first reading has, with its value in each."""
    return [
        f"{name} " + " → ".join(f"{say.number(at[key] / 1000)} {unit}" for at in readings if key in at)
        for name, key, unit in _REGISTERS
        if key in readings[0]
    ]


def _test(document: Document) -> list[tuple[str, str | None]]:
    say, run, given = document.say, document.run, document.issue.particulars
    ambient = say("not_stated") if document.ambient_c is None else f"{say.number(document.ambient_c, 1)} °C"
    if given.ambient_c is None and run.board_c is not None:
        ambient += f", {say('in_unit')}"
    unit = run.unit.serial
    if calibration := run.unit.calibration:
        dates = {"calibrated": say.date(calibration.calibrated), "due": say.date(calibration.due)}
        unit = say("unit_text", serial=calibration.serial, **dates)
    if run.unit.board:
        unit = f"{unit or run.unit.chip_id}; {say('board', board=run.unit.board)}"
    at_home = document.issue.kind != "report" and document.laboratory.address
    return [
        (say("test"), say(run.mode) + (f"; {say('typed')}" if run.readings == "typed" else "")),
        (say("procedure"), run.procedure),
        (say("plan"), None if run.plan.name == "default" else say.plan(run.plan.name)),
        (say("medium"), say("water")),
        (say("tested"), f"{say.date(run.started)}, {run.started:%H:%M} ({_zone(run.started)})"),
        (say("place"), given.place or (say("at_laboratory") if at_home else None)),
        (say("ambient"), ambient),
        (say("unit"), unit),
        (say("comment"), run.comment),
    ]


def _zone(moment: datetime.datetime) -> str:
    """As an offset, since a zone's name is in the PC's language."""
    offset = moment.utcoffset()
    return "" if offset is None else datetime.timezone(offset).tzname(None)


def _signed_results(document: Document) -> list[Block]:
    """The signatures stand on the first page. Beside a meter's particulars, that leaves no room for the figures."""
    say, run = document.say, document.run
    table: list[Block] = [tables.results(run, say)] if run.points else []
    remarks = [Paragraph(text, small=True) for text in statements.remarks(document)]
    if document.issue.certifies != "calibration":
        return [*remarks, _signatures(document), NewPage(), Heading(say("by_point")), *table]
    plotted = any(point.error_pct is not None for point in run.points)
    return [*table, *remarks, _signatures(document), *([NewPage()] if plotted else [])]


def _details(document: Document) -> list[Block]:
    say, run = document.say, document.run
    if not run.points:
        return []
    registers = _registers([run.start, run.stop], say)
    blocks: list[Block] = []
    if any(point.error_pct is not None for point in run.points):
        blocks += [Figure(plot.errors(run.points, say), say("plot"))]
    blocks += [Heading(say("points")), tables.conditions(run.points, say)]
    if registers:
        blocks.append(Paragraph(f"{say('registers')}: {'; '.join(registers)}.", small=True))
    if budget := tables.budget(run.points, say):
        blocks += [Heading(say("budget")), budget]
    return blocks


def _signatures(document: Document) -> Signatures:
    say, issue = document.say, document.issue
    rows = [
        (say("issued"), say.date(issue.issued)),
        (say("calibrated_by" if document.title_key == "certificate" else "tested_by"), document.run.operator),
    ]
    if issue.kind != "report":
        rows.append((say("approved_by"), f"{issue.approver or ''}\n{issue.role}".strip()))
    return Signatures(rows)
