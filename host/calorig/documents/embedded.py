"""The files that a report or certificate carries inside it."""

import io
import json
import re
import zlib

from calorig.documents.document import Issue

RECORD, ISSUE, DCC = "record.json", "document.json", "dcc.xml"
VALIDATION, SUMMARY, ACCEPTANCE = "validation.json", "summary.json", "acceptance.json"
ON_SITE = "on-site.json"
LARGEST_PDF = 32 * 1024 * 1024
_LARGEST_EMBEDDED = 4 * 1024 * 1024


def read(pdf: bytes, name: str) -> bytes | None:
    """None if there is no such file, or the PDF cannot be read."""
    from pyhanko.pdf_utils.reader import PdfFileReader  # slow to import, and a new report does without it

    try:
        names = PdfFileReader(io.BytesIO(pdf)).root["/Names"]["/EmbeddedFiles"]["/Names"]
        stream = names[list(names).index(name) + 1]["/EF"]["/F"]
        packed: bytes = stream.encoded_data
        return zlib.decompressobj().decompress(packed, _LARGEST_EMBEDDED) if "/Filter" in stream else packed
    except Exception:  # a changed byte can upset the parser in any way
        return None


def language(pdf: bytes) -> str | None:
    """The one that it is typeset in."""
    found = re.search(rb"/Lang ?\((en|de|da)\b", pdf)
    return found[1].decode() if found else None


def issue(pdf: bytes) -> Issue | None:
    """What the PDF says of itself."""
    try:
        return Issue.model_validate(json.loads(read(pdf, ISSUE) or b""))
    except (ValueError, RecursionError):
        return None
