"""The serial in what a scanner reads from a meter's label."""

import re
import unicodedata

from calorig.support import typed

_SYMBOLOGY = re.compile(r"^\][A-Za-z]\d")  # ISO/IEC 15424: a scanner may name the kind of barcode first
_CAPTION = re.compile(r"^(s/n|sn|serial( no| number)?|nr|no)(\.?: ?|\.? |\.)", re.IGNORECASE)
_FORMS = (
    # DIN 43863-5: 5 for cooling or 6 for heat, the maker's three letters, perhaps a block of two digits, the number
    re.compile(r"[56][ -]?[A-Z]{3}[ -]?(?:\d\d[ -]?)?(\d{4} ?\d{4})", re.IGNORECASE | re.ASCII),
    re.compile(r"[A-Z]{3} (\d{8})", re.ASCII),  # the maker and the number
    re.compile(r"(\d{8})/\w\w/\d\d", re.ASCII),  # a MULTICAL's: the number, a code and the year
    re.compile(r"(\d{1,4}(?: \d{3,4})+)", re.ASCII),  # digits in groups
)


def serial_on(label: str) -> str:
    """The number that the meter itself would tell. A text of no known form is a serial as it stands."""
    text = " ".join(typed.printable(unicodedata.normalize("NFKC", label)).split())
    text = _CAPTION.sub("", _SYMBOLOGY.sub("", text))
    for form in _FORMS:
        if found := form.fullmatch(text):
            return found[1].replace(" ", "")
    return text
