"""What `certificate check` has and has not shown."""

from typing import Any

from rich.text import Text

from calorig.cli.views.tables import console, print_facts
from calorig.documents.authenticity import Authenticity
from calorig.domain.messages import message, say
from calorig.support.typed import printable

_VERDICTS = {
    "good": ("bold green", "The file is as it was made."),
    "replaced": ("bold yellow", "The file is as it was issued, but a later certificate has replaced it."),
    "withdrawn": ("bold red", "The laboratory has withdrawn this certificate. Do not rely on it."),
    "changed": ("bold red", "The file is not as it was made. Do not rely on it; ask the laboratory for a copy."),
    "unproven": (
        "bold yellow",
        "Nothing shows that the file is genuine. For a certificate, name the issuing archive with --archive, "
        "or its signer's certificate with --trust.",
    ),
}
_SIGNATURES = {
    "intact": "intact, and covers the whole file",
    "broken": "BROKEN: bytes were changed or added",
    "none": "none",
}
_ARCHIVE = {
    "same": "holds this very file",
    "differs": "holds ANOTHER file under this number",
    "unknown": "does not know this file",
}
_CONTRADICTED = (
    "A later run of this meter contradicts it: {verdict} on {day}, run {run}. "
    "A certificate stays in force until the laboratory replaces or withdraws it."
)
_KINDS = {"report": "a test report, which has no legal force", "specimen": "a SPECIMEN, which certifies nothing"}


def print_particulars(runs: list[dict[str, Any]]) -> None:
    out = console()
    for each in runs:
        stated = [
            (key.replace("_", "-"), str(value)) for key, value in each["particulars"].items() if value is not None
        ]
        lacking = [
            (f"A {kind} lacks", say(message("particulars-named", names=names)) if names else "nothing")
            for kind, names in each["lacks"].items()
        ]
        print_facts(out, [("Run", each["run"]), ("Meter", each["meter"]), *stated, *lacking])
        out.print()


def print_finding(finding: Authenticity) -> None:
    claim = f"{_KINDS.get(finding.kind, f'certificate {finding.number}')}; run {finding.run}" if finding.kind else None
    signer = finding.signer if finding.signature == "intact" else None
    unchecked = [
        finding.archive == "unknown"
        and finding.verdict not in ("replaced", "withdrawn")
        and finding.kind == "certificate"
        and "whether it was replaced or withdrawn",
        signer and "whether the key was revoked; the time of signing, which is the signer's own word",
    ]
    out = console()
    print_facts(
        out,
        [
            ("Says it is", claim or "nothing that calorig can read"),
            ("Signature", _SIGNATURES[finding.signature]),
            ("Signer", signer and f"{'trusted' if finding.trusted else 'NOT trusted'}: {signer}"),
            ("Its SHA-256", signer and finding.signer_sha256),
            ("Archive", _ARCHIVE[finding.archive]),
            ("Replaced by", f"certificate {finding.replaced_by}" if finding.replaced_by else None),
            (
                "Withdrawn",
                "on {day} by {approver}: {reason}".format(**finding.withdrawn) if finding.withdrawn else None,
            ),
            ("Not checked", "; ".join(str(each) for each in unchecked if each)),
        ],
    )
    style, words = _VERDICTS[finding.verdict]
    out.print(Text.assemble("\n", (f" {finding.verdict.upper()} ", f"{style} reverse"), f" {words}"))
    if finding.contradicted_by:
        out.print(Text(printable(_CONTRADICTED.format(**finding.contradicted_by)), "bold red"), soft_wrap=True)
