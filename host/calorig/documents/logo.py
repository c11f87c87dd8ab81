"""An uploaded logo. It is kept only if it is a picture that stands alone, and that a document can show."""

import hashlib
import io
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from calorig.documents.laboratory import LARGEST_LOGO
from calorig.support import files, home
from calorig.support.errors import InputError

MOST_PIXELS = 25_000_000
MEDIA_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}
_OWN_REFERENCE = re.compile(r"#|data:image/(png|jpeg);")
_MOST_ELEMENTS = 20_000


@dataclass(frozen=True)
class Logo:
    """An uploaded logo that has been examined.

    `name` comes from the contents, so neither the upload's name nor a file that is there is ever touched.
    """

    data: bytes
    name: str

    def keep(self) -> None:
        files.write_bytes(home.folder() / self.name, self.data, make_folder=True)


def examined(data: bytes) -> Logo:
    from calorig.documents import sheet

    if len(data) > LARGEST_LOGO:
        raise InputError(f"The logo is larger than {LARGEST_LOGO // 2**20} MiB.", advice="Choose a smaller picture.")
    ending = _of_drawing(data) if data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<") else _of_pixels(data)
    logo = Logo(data, f"logo-{hashlib.sha256(data).hexdigest()[:12]}{ending}")
    with tempfile.TemporaryDirectory() as folder:
        files.write_bytes(path := Path(folder, logo.name), data)
        try:
            sheet.render("Trial", [], sheet.Frame(logo=path))
        except InputError:
            raise _no_picture() from None
    return logo


def _of_pixels(data: bytes) -> str:
    from PIL import Image

    too_many = InputError(
        f"The logo has more than {MOST_PIXELS // 10**6} million pixels.", advice="Choose a smaller picture."
    )
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as picture:
            fits = picture.width * picture.height <= MOST_PIXELS
            if fits:
                picture.load()
    except Image.DecompressionBombError:
        raise too_many from None
    except (OSError, ValueError, SyntaxError):
        raise _no_picture() from None
    if not fits:
        raise too_many
    return ".png" if picture.format == "PNG" else ".jpg"


def _of_drawing(data: bytes) -> str:
    """The typesetter would put a file that an SVG names into each certificate."""
    elements: list[str] = []

    def met(element: str, attributes: dict[str, str]) -> None:
        elements.append(element.rpartition(":")[2])
        references = [value for name, value in attributes.items() if name.rpartition(":")[2] == "href"]
        if elements[-1] == "script" or not all(map(_OWN_REFERENCE.match, references)):
            raise _not_alone()
        if len(elements) > _MOST_ELEMENTS:
            raise InputError(f"The logo has more than {_MOST_ELEMENTS} parts.", advice="Save it as a PNG picture.")

    def refuse_entity(*_: object) -> None:
        raise _not_alone()

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = met, refuse_entity
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError):
        raise _no_picture() from None
    if elements[0] != "svg":
        raise _no_picture()
    return ".svg"


def _no_picture() -> InputError:
    return InputError(
        "The logo is not a whole PNG, JPEG or SVG picture.", advice="Save it as one of those, and choose it again."
    )


def _not_alone() -> InputError:
    return InputError(
        "The logo holds a script, or refers to another file.", advice="Save it as a PNG picture, and choose that."
    )
