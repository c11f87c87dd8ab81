"""PTB's Digital Calibration Certificate, schema 3.3.0, with D-SI 2.2.1 units."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from calorig.documents import statements, tables
from calorig.documents.document import Document
from calorig.domain.messages import input_error
from calorig.domain.records import BillingResult, PointResult
from calorig.support import typed
from calorig.support.digits import decimals_for
from calorig.support.errors import InputError

_NAMESPACES = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
}
_CONFORMITY = {
    "pass": "pass",
    "fail": "fail",
    "conditional-pass": "conditionalPass",
    "conditional-fail": "conditionalFail",
}
_CELSIUS, _PERCENT, _KWH, _LITRE = r"\degreecelsius", r"\percent", r"\kilo\watt\hour", r"\litre"
_COEFFICIENT = r"\mega\joule\metre\tothe{-3}\kelvin\tothe{-1}"
# For a specimen without settings: the code must be a real one, and nobody takes Antarctica for meant.
_NO_COUNTRY = "AQ"
_COUNTRIES = (  # ISO 3166-1
    "AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY BZ "
    "CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO "
    "FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE "
    "JM JO JP KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO "
    "MP MQ MR MS MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW "
    "PY QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM "
    "TN TO TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW "
)


def render(document: Document) -> bytes:
    if document.issue.kind == "certificate" and not document.laboratory.country:
        raise input_error("refusal-no-country")
    if (country := document.laboratory.country) and country not in _COUNTRIES.split():
        raise InputError(
            f"A DCC needs the laboratory's country as in ISO 3166-1, and {country} is none there.",
            advice="Correct it in the laboratory's settings: the United Kingdom is GB, and Greece GR.",
        )
    root = Element("dcc:digitalCalibrationCertificate", _NAMESPACES | {"schemaVersion": "3.3.0"})
    writer = _Writer(document)
    writer.administrative(_add(root, "administrativeData"))
    writer.measurement(_add(root, "measurementResults/measurementResult"))
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"


def is_specimen(xml: bytes) -> bool:
    return xml.startswith(b"<?xml") and b"<dcc:uniqueIdentifier>SPECIMEN<" in xml


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """New elements, each inside the one before; the last has the text and the attributes."""
    for name in path.split("/"):
        parent = SubElement(parent, name if ":" in name else f"dcc:{name}")
    parent.attrib.update(attributes)
    if text is not None:
        words = str(text) if str(text).isprintable() else typed.printable(str(text))
        parent.text = words.strip() or "-"  # most of the schema's texts may not be empty
    return parent


def _contact(parent: Element, name: str, address: str) -> None:
    _add(parent, "name/content", name)
    _add(parent, "location/further/content", address)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self.run, self.issue, self.say = document, document.run, document.issue, document.say

    def administrative(self, data: Element) -> None:
        self._software(_add(data, "dccSoftware"))
        self._core(_add(data, "coreData"))
        self._item(_add(data, "items/item"))
        laboratory, given = self.document.laboratory, self.issue.particulars
        _contact(_add(data, "calibrationLaboratory/contact"), laboratory.name, laboratory.address)
        persons = _add(data, "respPersons")
        for key, name in (("approved_by", self.issue.approver), ("calibrated_by", self.run.operator)):
            person = _add(persons, "respPerson")
            _add(person, "person/name/content", name or self.say("not_stated"))
            _add(person, "role", self.say(key))
            _add(person, "mainSigner", "true" if name and key == "approved_by" else "false")
        _contact(_add(data, "customer"), given.customer, given.address)
        self._statements(_add(data, "statements"))

    def measurement(self, result: Element) -> None:
        say = self.say
        self._words(result, "name", say("results"))
        method = _add(result, "usedMethods/usedMethod")
        self._words(method, "name", say(self.run.mode) + (f"; {say('typed')}" if self.run.readings == "typed" else ""))
        if self.run.procedure:
            _add(method, "reference", self.run.procedure)
        self._software(_add(result, "usedSoftware"))
        unit = _add(result, "measuringEquipments/measuringEquipment")
        self._words(unit, "name", say("unit"))
        self._identifications(unit, "calibrationLaboratory", serial=self.run.unit.serial or self.run.unit.chip_id)
        condition = _add(result, "influenceConditions/influenceCondition")
        self._words(condition, "name", say("ambient"))
        if self.document.ambient_c is None:
            self._words(_add(condition, "data"), "text", say("not_stated"))
        else:
            self._quantity(_add(condition, "data"), say("ambient"), f"{self.document.ambient_c:.1f}", _CELSIUS)
        results = _add(result, "results")
        for point in self.run.points:
            self._point(_add(results, "result", id=f"point{point.point}"), point)
        for found in self.run.billing:
            billing = _add(results, "result", id=f"billing-{found.use}")
            self._words(billing, "name", f"{say('billing_at', point=found.point)}, {say(found.use)}")
            self._error(_add(billing, "data"), found, found.verdict)

    def _software(self, parent: Element) -> None:
        software = _add(parent, "software")
        _add(software, "name/content", "calorig")
        _add(software, "release", f"v{self.run.host}")

    def _core(self, core: Element) -> None:
        issue, day = self.issue, self.run.started.date()
        _add(core, "countryCodeISO3166_1", self.document.laboratory.country or _NO_COUNTRY)
        _add(core, "usedLangCodeISO639_1", self.say.language)
        _add(core, "mandatoryLangCodeISO639_1", self.say.language)
        _add(core, "uniqueIdentifier", issue.number or "SPECIMEN")
        self._identifications(core, "calibrationLaboratory", run_id=self.run.run, order=self.run.order)
        _add(core, "beginPerformanceDate", day)
        _add(core, "endPerformanceDate", day)
        _add(core, "performanceLocation", "other" if issue.particulars.place else "laboratory")
        _add(core, "issueDate", issue.issued.date())
        if issue.amends:
            amended = _add(core, "reportAmendedSubstituted")
            _add(amended, "typeOfChange", "substituted")
            _add(amended, "replacedUniqueIdentifier", issue.amends)

    def _item(self, item: Element) -> None:
        meter = self.run.meter
        self._words(item, "name", self.say("calculator"))
        self._words(item, "description", statements.meter_settings(self.document))
        _add(item, "manufacturer/name/content", meter.manufacturer)
        _add(item, "model", meter.model)
        numbers = {"serial": meter.serial or "-", "type_no": meter.type_no, "config_no": meter.config_no}
        self._identifications(item, "manufacturer", **numbers)

    def _statements(self, parent: Element) -> None:
        document, say = self.document, self.say
        verdict = statements.verdict(document)
        texts = [
            *((notice.lead, notice.text) for notice in statements.notices(document)),
            *((say(key), text) for key, text in statements.required_statements(document).items()),
            (say("place"), self.issue.particulars.place),
            (say("comment"), self.run.comment),
            *(
                (say("note"), text)
                for text in statements.remarks(document) + statements.laboratory_statements(document)
            ),
        ]
        for name, text in texts:
            if text:
                statement = _add(parent, "statement")
                self._words(statement, "name", name)
                self._words(statement, "declaration", text)
        results = [f"point{one.point}" for one in self.run.points] + [f"billing-{one.use}" for one in self.run.billing]
        statement = _add(parent, "statement", refType="basic_conformity", refId=" ".join(results))
        self._words(statement, "name", verdict.lead)
        self._words(statement, "declaration", verdict.text)
        _add(statement, "conformity", self.run.verdict)

    def _point(self, result: Element, point: PointResult) -> None:
        say = self.say
        self._words(result, "name", f"{say('point')} {point.point}, {say(point.use)}")
        data = _add(result, "data")
        for name, value, unit, kind in (
            (f"{say('true')} t1", f"{point.t1_c:.3f}", _CELSIUS, ""),
            (f"{say('true')} t2", f"{point.t2_c:.3f}", _CELSIUS, ""),
            (say("volume"), f"{point.volume_l:.10g}", _LITRE, ""),
            ("k", f"{point.k_mj_m3k:.4f}", _COEFFICIENT, ""),
            (say("true_energy"), f"{point.true_energy_wh / 1000:.10g}", _KWH, "basic_referenceValue"),
            (say("measured_energy"), f"{(point.measured_energy_wh or 0) / 1000:.10g}", _KWH, "basic_measuredValue"),
        ):
            self._quantity(data, name, value, unit, kind)
        self._error(data, point, tables.outcome(self.run, point))

    def _error(self, data: Element, point: PointResult | BillingResult, outcome: str) -> None:
        say, decimals = self.say, tables.percent_decimals(point)
        error = self._quantity(
            data, say("error"), f"{point.error_pct:.{decimals}f}", _PERCENT, "basic_measurementError"
        )
        expanded = _add(error[-1], "si:measurementUncertaintyUnivariate/si:expandedMU")
        _add(expanded, "si:valueExpandedMU", f"{point.uncertainty_pct:.{decimals_for(point.uncertainty_pct, 2)}f}")
        _add(expanded, "si:coverageFactor", 2)
        _add(expanded, "si:coverageProbability", 0.95)
        judged = _add(error, "measurementMetaData/metaData", refType="basic_conformity")
        if conformity := _CONFORMITY.get(outcome):
            _add(judged, "conformity", conformity)
        limits = _add(judged, "data")
        for key, kind, size in (
            ("accept_limit", "acceptance", max(0, point.accept_limit_pct)),
            ("mpe", "tolerance", point.mpe_pct),
        ):
            for side, limit in (("Lower", -size), ("Upper", size)):
                self._quantity(limits, say(key), f"{limit:.{decimals}f}", _PERCENT, f"basic_{kind}Limit{side}")

    def _quantity(self, parent: Element, name: str, value: str, unit: str, kind: str = "") -> Element:
        quantity = _add(parent, "quantity", **({"refType": kind} if kind else {}))
        self._words(quantity, "name", name)
        real = _add(quantity, "si:real")
        _add(real, "si:value", value)
        _add(real, "si:unit", unit)
        return quantity

    def _identifications(self, parent: Element, issuer: str, **values: str | None) -> None:
        listed = _add(parent, "identifications")
        for key, value in values.items():
            if value:
                identification = _add(listed, "identification")
                _add(identification, "issuer", issuer)
                _add(identification, "value", value)
                self._words(identification, "name", self.say(key))

    def _words(self, parent: Element, name: str, text: str) -> None:
        _add(parent, f"{name}/content", text, lang=self.say.language)
