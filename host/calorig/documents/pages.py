"""A report or a certificate as a PDF."""

from calorig.documents import embedded, plot, sheet, statements, tables
from calorig.documents.document import Document
from calorig.documents.sheet import Block, Facts, Figure, Frame, Heading, NewPage, Paragraph, Signatures

_REGISTERS = (("E1", "heat_wh", "kWh"), ("E3", "cooling_wh", "kWh"), ("V1", "volume_l", "m³"))


def render(document: Document, dcc: bytes | None = None) -> bytes:
    say, run, issue, laboratory = document.say, document.run, document.issue, document.laboratory
    kind = "report" if issue.kind == "report" else "certificate"
    number = say("number", number=issue.number) if issue.number else ""
    marks = [say(key) for key, on in (("specimen", issue.kind == "specimen"), ("simulated", run.simulated)) if on]
    stated = [(say(key), text) for key, text in statements.required_statements(document).items()]
    blocks: list[Block] = [
        *([Paragraph(say("no_legal_force"))] if kind == "report" else []),
        *statements.notices(document),
        Facts(_order(document)),
        Heading(say("item")),
        Facts(_item(document)),
        Heading(say("test_heading")),
        Facts(_test(document)),
        Heading(say("results")),
        statements.verdict(document),
        *([tables.results(run, say)] if run.points else []),
        *(Paragraph(text, small=True) for text in statements.remarks(document)),
        _signatures(document),
        *_details(document),
        Heading(say("statements")),
        Facts(stated + [("", text) for text in statements.laboratory_statements(document)], small=True),
    ]
    lines = (laboratory.name, *(text.replace("\n", " · ") for text in (laboratory.address, laboratory.contact)))
    attachments = {embedded.RECORD: run.model_dump_json(), embedded.ISSUE: issue.model_dump_json()}
    frame = Frame(
        language=say.language,
        letterhead=list(filter(None, lines)),
        logo=laboratory.logo,
        fonts=laboratory.fonts,
        number=number,
        mark=" · ".join([f"{say(kind)} {number}".strip(), *marks]),
        footer=f"{say('run', run=run.run)} · {say('versions', host=run.host, firmware=run.unit.firmware)}",
        page_of=say("page_of", page="{page}", pages="{pages}"),
        watermark=marks[0] if marks else "",
        end=say(f"end_{kind}"),
        attachments=attachments | ({embedded.DCC: dcc.decode()} if dcc else {}),
        made=issue.issued,
    )
    return sheet.render(say(kind), blocks, frame)


def _order(document: Document) -> list[tuple[str, str | None]]:
    say, given = document.say, document.issue.particulars
    customer = f"{given.customer}\n{given.address}".strip()
    return [(say("customer"), customer or say("not_stated")), (say("order"), document.run.order)]


def _item(document: Document) -> list[tuple[str, str | None]]:
    say, meter = document.say, document.run.meter
    return [
        (say("description"), say("calculator")),
        (say("make"), f"{meter.manufacturer} {meter.model}".strip()),
        (say("serial"), meter.serial or say("not_stated")),
        (say("type_no"), meter.type_no),
        (say("config_no"), meter.config_no),
        (say("customer_no"), meter.customer_no),
        (say("settings"), statements.meter_settings(document)),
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
    at_home = document.issue.kind != "report" and document.laboratory.address
    return [
        (say("test"), say(run.mode) + (f"; {say('typed')}" if run.readings == "typed" else "")),
        (say("procedure"), run.procedure),
        (say("plan"), None if run.plan.name == "default" else run.plan.name),
        (say("tested"), f"{say.date(run.started)}, {run.started:%H:%M} ({run.started.tzname() or ''})"),
        (say("place"), given.place or (say("at_laboratory") if at_home else None)),
        (say("ambient"), ambient),
        (say("unit"), unit),
        (say("comment"), run.comment),
    ]


def _details(document: Document) -> list[Block]:
    say, run = document.say, document.run
    if not run.points:
        return []
    registers = [
        (name, " → ".join(f"{say.number(at[key] / 1000)} {unit}" for at in (run.start, run.stop) if key in at))
        for name, key, unit in _REGISTERS
        if key in run.start
    ]
    blocks: list[Block] = []
    if any(point.error_pct is not None for point in run.points):
        blocks += [NewPage(), Figure(plot.errors(run.points, say), say("plot"))]
    blocks += [Heading(say("points")), tables.conditions(run.points, say)]
    if registers:
        blocks.append(Paragraph(f"{say('registers')}: {'; '.join(map(' '.join, registers))}.", small=True))
    if budget := tables.budget(run.points, say):
        blocks += [Heading(say("budget")), budget]
    return blocks


def _signatures(document: Document) -> Signatures:
    say, issue = document.say, document.issue
    rows = [
        (say("issued"), say.date(issue.issued)),
        (say("tested_by" if issue.kind == "report" else "calibrated_by"), document.run.operator),
    ]
    if issue.kind != "report":
        rows.append((say("approved_by"), f"{issue.approver or ''}\n{issue.role}".strip()))
    return Signatures(rows)
