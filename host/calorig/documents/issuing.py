"""Reports, specimens and certificates, as bytes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

from calorig.archive import Archive, Certificate, certificates, orders, validity
from calorig.archive.integrity import disagreement
from calorig.archive.journal import SITE
from calorig.archive.runs import search_key
from calorig.archive.validity import Validity
from calorig.documents import dcc, embedded, fitness, history, intake, onsite_report, pages, refusals
from calorig.documents.document import Certifies, Document, Issue, Particulars
from calorig.documents.laboratory import Laboratory
from calorig.documents.refusals import RefusedError
from calorig.domain.messages import input_error, message
from calorig.domain.records import Run
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.signature import Key


@dataclass(frozen=True)
class Rendered:
    """A finished document. Only a certificate has a `number`. It is `new` unless it is a copy from the archive."""

    pdf: bytes
    dcc: bytes | None = None
    number: int | None = None
    new: bool = False
    replaces: int | None = None


@dataclass(frozen=True)
class Issuer:
    """The laboratory that issues documents, with its key.

    `key` signs certificates and specimens. With `dcc`, each has a Digital Calibration Certificate, also embedded.

    An amendment keeps what is not given anew, unless the particulars and `dcc` are given `in_full`.
    """

    laboratory: Laboratory = field(default_factory=Laboratory)
    particulars: Particulars = field(default_factory=Particulars)
    key: "Key | None" = None
    dcc: bool = False
    certifies: Certifies = "calibration"
    in_full: bool = False

    def signing(self, key_password: Callable[[], str]) -> "Issuer":
        """With the laboratory's key open, if it has one. `key_password` is called only if the key needs it."""
        if not self.laboratory.key:
            return self
        from calorig.documents.signature import Key

        return replace(self, key=Key(self.laboratory.key, key_password))

    def without_key(self) -> "Issuer":
        return replace(self, key=None)

    def of_kind(self, kind: str, archive: Archive, run_id: str, approver: str = "") -> Rendered:
        """A stored run's report, specimen or certificate. A certificate is issued only if the run has none."""
        if kind == "certificate":
            return self.certificate_once(archive, run_id, approver)
        stored = archive.stored(run_id)
        if kind == "report" and stored.kind == SITE:
            return Rendered(onsite_report.render(archive, stored.id, self.laboratory, self.particulars))
        run = stored.run()
        return self.report(run) if kind == "report" else self.specimen(run, archive, approver)

    def report(self, run: Run) -> Rendered:
        """For any run."""
        issue = Issue(kind="report", run=run.run, particulars=self.particulars)
        return Rendered(pages.render(Document(run, self.laboratory, issue, _is_sound(run))))

    def specimen(
        self, run: Run, archive: Archive | None = None, approver: str = "", reason: str = "", amends: int | None = None
    ) -> Rendered:
        """Raises RefusedError for a run that cannot have this kind. The archive gives its history and particulars."""
        issuer = self._amending(archive, run, amends) if archive else self
        return issuer._render(issuer.draft_specimen(run, archive, approver, reason, amends))

    def draft_specimen(
        self, run: Run, archive: Archive | None, approver: str = "", reason: str = "", amends: int | None = None
    ) -> Document:
        document = self._document("specimen", run, archive, approver, amends, reason)
        if archive and (held := _held(archive, document)) and held.run != run.run:
            document = _replacing(document, held)
        if reasons := refusals.of_specimen(document):
            raise RefusedError(run, reasons)
        return document

    def certificate(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Rendered:
        """Issue one, and keep it in the archive. If this raises, no number is used.

        It replaces the one of this kind that is in force for another run of the meter. `reason` says what an
        amendment changes, or why a run stands in spite of a later one.
        """
        if self.laboratory.key and not self.key:
            raise InputError(
                f"The laboratory signs its certificates, and {self.laboratory.key} is not open.",
                advice="Open it first.",
            )
        draft = self.draft(archive, run_id, approver, amends, reason)
        run, issue = draft.run, draft.issue.changed(amends=amends)
        issuer = self._amending(archive, run, amends)
        rendered: list[Rendered] = []

        def render(number: int) -> bytes:
            # Other writers wait now, but one may have added a run or a certificate since the draft.
            document = replace(draft, issue=issue.changed(number=number), history=history.of(archive, run))
            rendered.append(issuer._render(_issuable(archive, document)))
            return rendered[-1].pdf

        issued = archive.issue_certificate(run.run, issue.approver or "", render, amends, issue.reason, issue.certifies)
        return Rendered(issued.pdf, rendered[-1].dcc, issued.number, new=True, replaces=issued.amends)

    def draft(
        self, archive: Archive, run_id: str, approver: str, amends: int | None = None, reason: str = ""
    ) -> Document:
        """What `certificate` would issue, without a number. Raises what that would raise for this run."""
        run = archive.get(run_id)
        document = self._amending(archive, run, amends)._document("certificate", run, archive, approver, amends, reason)
        if reasons := refusals.of_run(document):
            raise RefusedError(run, reasons)
        return _issuable(archive, document)

    def certificate_once(self, archive: Archive, run_id: str, approver: str) -> Rendered:
        """The run's current certificate, or else a new one, so that an interrupted order can be taken up again."""
        if number := kept([each.validity for each in archive.certificates_of(run_id)], self.certifies):
            return archived_copy(number, archive.certificate(number).pdf, self.dcc)
        return self.certificate(archive, run_id, approver)

    def _document(
        self, kind: str, run: Run, archive: Archive | None, approver: str, amends: int | None, reason: str
    ) -> Document:
        if self.dcc and self.certifies != "calibration":
            raise input_error("refusal-dcc-kind")
        listed = self.laboratory.approver(approver)
        found = intake.Intake() if self.certifies == "calibration" else intake.of(archive, run)
        about = {
            "kind": kind,
            "certifies": self.certifies,
            "run": run.run,
            # The language is written down, so that an amendment keeps it when the laboratory's changes.
            "particulars": self.particulars.changed(language=self.particulars.language or self.laboratory.language),
            "approver": listed.name if listed else approver.strip() or None,
            "role": listed.role if listed else "",
            "amends": amends,
            "reason": reason,
            "meter": found.particulars,
        }
        if self.certifies == "verification":
            about["valid_until"] = self.laboratory.verification.valid_until(run.started.date(), self.laboratory.country)
        earlier = history.of(archive, run) if archive else history.MeterHistory()
        return Document(run, self.laboratory, Issue.parse(about, "Options"), _is_sound(run), earlier, found)

    def _render(self, document: Document) -> Rendered:
        xml = dcc.render(document) if self.dcc else None
        pdf = pages.render(document, xml)
        return Rendered(self.key.sign(pdf) if self.key else pdf, xml)

    def _amending(self, archive: Archive, run: Run, number: int | None) -> "Issuer":
        if number is None:
            return self
        original = archive.certificate(number)
        serial = archive.get(original.run).meter.serial
        if search_key(serial) != search_key(run.meter.serial):
            raise input_error("refusal-other-meter", number=number, serial=str(serial), other=str(run.meter.serial))
        if self.certifies not in ("calibration", original.kind):
            raise input_error("refusal-other-kind", number=number, kind=original.kind)
        certificates.require_in_force(original)
        issuer = replace(self, certifies=cast("Certifies", original.kind))
        if self.in_full:
            return issuer
        given = self.particulars.model_dump(exclude_defaults=True)
        if "place" in self.particulars.model_fields_set:  # an empty one says that it was the laboratory
            given["place"] = self.particulars.place
        dcc = self.dcc or embedded.read(original.pdf, embedded.DCC) is not None
        return replace(issuer, particulars=particulars_of(original, run).changed(**given), dcc=dcc)


def particulars_of(original: Certificate, run: Run) -> Particulars:
    """What an amendment for this run starts from. Another run had its own room and place."""
    before = embedded.issue(original.pdf)
    old = before.particulars if before else Particulars()
    old = old.changed(language=old.language or embedded.language(original.pdf))
    return old if original.run == run.run else old.changed(ambient_c=None, place="")


def kept(of_run: Sequence[Validity], kind: str) -> int | None:
    """The number that a run keeps when its order is issued. An order never revives one that has lost its force."""
    latest = next((each for each in reversed(of_run) if each.kind == kind), None)
    if latest and not latest.in_force:
        raise InputError(
            f"Its certificate {latest.number} is {latest.words}.", advice="For a new one, certify this run by itself."
        )
    return latest.number if latest else None


def _held(archive: Archive, document: Document) -> Validity | None:
    with archive.database.reading() as connection:
        return validity.held(connection, document.run.run, document.issue.certifies)


def _replacing(document: Document, held: Validity) -> Document:
    return replace(document, issue=document.issue.changed(amends=document.issue.amends or held.number))


def _issuable(archive: Archive, document: Document) -> Document:
    """The document, citing the certificate that it replaces."""
    run, issue, held = document.run, document.issue, _held(archive, document)
    if held and not issue.amends:
        if held.run == run.run:
            raise RefusedError(run, [message("refusal-issued", kind=issue.certifies, number=held.number)])
        if held.run in document.history.later and not (issue.reason or document.history.contradicting):
            raise RefusedError(run, [message("refusal-later-certified", number=held.number, run=held.run)])
    defect = orders.defects(orders.marks(archive.database, run.order)).get(search_key(run.meter.serial))
    if defect and run.verdict == "pass":
        raise RefusedError(run, [message("refusal-defective", who=defect.who, reason=defect.mark.reason)])
    final = _replacing(document, held) if held else document
    judged = final if issue.reason else document  # a retest needs no reason, as an amendment does
    if reasons := fitness.refusals(run, archive, document.laboratory) + refusals.of_issue(judged):
        raise RefusedError(run, reasons)
    return final


def _is_sound(run: Run) -> bool:
    # An older record lacks the results that a later release adds.
    points = [point.model_dump(mode="json", exclude_unset=True) for point in run.points]
    return disagreement(run.document() | {"points": points}) is None


def archived_copy(number: int, pdf: bytes, with_dcc: bool) -> Rendered:
    """An issued certificate, from the archive's copy."""
    xml = embedded.read(pdf, embedded.DCC) if with_dcc else None
    if with_dcc and not xml:
        raise input_error("refusal-no-dcc", number=number)
    return Rendered(pdf, xml, number)
