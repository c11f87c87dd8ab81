"""A PDF/A-3b from a title and plain blocks. Whatever the blocks hold stays text.

A logo from a print shop is in CMYK, which a PDF/A for sRGB cannot hold, so it is converted.
"""

import datetime
import functools
import io
import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any, Literal
from xml.sax.saxutils import escape

import typst
from PIL import Image, ImageCms

from calorig.domain.messages import input_error
from calorig.support import files
from calorig.support.errors import InputError
from calorig_core import VERSION

Tone = Literal["plain", "good", "bad", "warning"]

_FIGURE = re.compile(r"[+−±-]?\d+([.,]\d+)?")
_NO_GLYPH = re.compile(r'the text `?"(.*)"`? could not be displayed')
# As a clipping path its letters become outlines, which stay out of the text that a reader copies or searches.
_WATERMARK = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 595 840"><clipPath id="word">'
    '<text transform="translate(320 440) rotate(-52)" text-anchor="middle" font-family="Libertinus Serif" '
    'font-size="96" font-weight="bold">{}</text></clipPath>'
    '<rect width="595" height="840" fill="#e6e6e6" clip-path="url(#word)"/></svg>'
)
_LINES_A_PAGE = 72
_NARROW = 14  # characters; a column with longer words than this shares what width is left


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of text. A `sticky` one stays on the page of what follows it."""

    text: str
    small: bool = False
    sticky: bool = False


@dataclass(frozen=True)
class Notice:
    """A framed line that begins with `lead` in bold."""

    lead: str
    text: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    """Names and values; a fact without a value is left out."""

    rows: Sequence[tuple[str, str | None]]
    small: bool = False


@dataclass(frozen=True)
class Marked:
    """A cell in colour."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Table:
    """A table whose first `left` columns are words. The others are figures, lined up at their decimal signs."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Marked]]
    left: int = 1


@dataclass(frozen=True)
class Listing:
    """A Table of thousands of rows, as lines in letters of one width. It takes a tenth of the memory."""

    table: Table


@dataclass(frozen=True)
class Figure:
    svg: str
    caption: str = ""


@dataclass(frozen=True)
class Signatures:
    """Lines to sign on, side by side, each with a role and a name."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class NewPage:
    pass


Block = NewPage | Heading | Paragraph | Notice | Facts | Table | Listing | Figure | Signatures


@dataclass(frozen=True)
class Frame:
    """What surrounds the blocks. `mark` heads every page after the first; `attachments` are JSON or XML, by name."""

    language: str = "en"
    letterhead: Sequence[str] = ()
    logo: Path | None = None
    fonts: Path | None = None
    number: str = ""
    mark: str = ""
    footer: str = f"calorig {VERSION}"
    page_of: str = "Page {page} of {pages}"
    watermark: str = ""
    end: str = ""
    attachments: Mapping[str, str] = field(default_factory=dict)
    made: datetime.datetime | None = None


def render(title: str, blocks: Sequence[Block], frame: Frame | None = None) -> bytes:
    """Raises InputError for a character that no font has, or a logo that is no picture."""
    frame = frame or Frame()
    if frame.logo and (in_rgb := cmyk_in_rgb(frame.logo)):
        with tempfile.TemporaryDirectory() as folder:
            files.write_bytes(logo := Path(folder, "logo.jpg"), in_rgb)
            return render(title, blocks, replace(frame, logo=logo))
    data = {
        key: _clean(getattr(frame, key))
        for key in ("language", "letterhead", "number", "mark", "footer", "page_of", "end")
    } | {
        "title": _clean(title),
        "document_title": _clean(f"{title} {frame.number}".strip()),
        "logo": frame.logo and f"/{frame.logo.resolve().name}",
        "watermark": frame.watermark and _WATERMARK.format(escape(frame.watermark)),
        "attachments": dict(frame.attachments),
        "blocks": [_block(block) for block in blocks],
    }
    inputs = {"data": json.dumps(data, ensure_ascii=False)}
    # The system's fonts are slow to list, so they are a last resort.
    for system_fonts in (False, True):
        try:
            return _compile(inputs, frame, system_fonts)
        except typst.TypstError as error:
            if not (missing := _NO_GLYPH.search(error.message)):
                hint = f"Check that {frame.logo} is a PNG, JPEG or SVG picture." if frame.logo else "Check its text."
                raise InputError(f"The document could not be typeset: {error.message}.", advice=hint) from error
            character = missing[1]
    raise input_error("no-font", character=character)


def _compile(inputs: dict[str, str], frame: Frame, system_fonts: bool) -> bytes:
    root = frame.logo.resolve().parent if frame.logo else Path(__file__).parent
    compiler: Any = typst.Compiler(root=root, font_paths=_fonts(frame.fonts, system_fonts))
    made = int((frame.made or datetime.datetime.now(datetime.UTC)).timestamp())
    pdf: bytes = compiler.compile(
        _template(), format="pdf", sys_inputs=inputs, pdf_standards="a-3b", timestamp=made, pdf_tags=False
    )
    return pdf + b"\n"  # a signature's update must start on a line of its own, or the file is no longer PDF/A


@functools.cache
def _template() -> bytes:
    return resources.files(__package__).joinpath("sheet.typ").read_bytes()


@functools.cache
def _fonts(folder: Path | None, system_fonts: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=system_fonts, font_paths=[str(folder)] if folder else [])


def _block(block: Block) -> dict[str, Any]:
    fields: dict[str, Any]
    match block:
        case Table():
            fields = _table(block)
        case Listing(table):
            fields = _listing(table)
        case Facts(rows, small):
            fields = {"rows": _clean([row for row in rows if row[1]]), "small": small}
        case Figure(svg, caption):
            fields = {"svg": svg, "caption": _clean(caption)}
        case _:
            fields = {key: _clean(value) for key, value in vars(block).items()}
    return fields | {"kind": type(block).__name__}


def _table(table: Table) -> dict[str, Any]:
    columns, shares = [], []
    for index, (heading, *cells) in enumerate(zip(table.headings, *table.rows, strict=True)):
        texts = [cell.text if isinstance(cell, Marked) else cell for cell in cells]
        figures = [_FIGURE.fullmatch(text) if index >= table.left else None for text in texts]
        longest = max((figure[1] or "" for figure in figures if figure), key=len, default="")
        columns.append(
            [
                (_clean(text), getattr(cell, "tone", None), longest[len(figure[1] or "") :] if figure else "")
                for cell, text, figure in zip(cells, texts, figures, strict=True)
            ]
        )
        width = max(len(line) for text in (str(heading), *texts) for line in text.split("\n"))
        shares.append(min(width, 3 * _NARROW) + 2)
    wordy = max(shares) > 2 * _NARROW
    return {
        "headings": _clean(table.headings),
        "rows": list(zip(*columns, strict=True)),
        "left": table.left,
        "columns": [None if wordy and share <= _NARROW + 2 else share for share in shares],
    }


def _listing(table: Table) -> dict[str, Any]:
    rows = [[_clean(getattr(cell, "text", cell)) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    form = "  ".join(f"{{:{'<' if index < table.left else '>'}{width}}}" for index, width in enumerate(widths))
    heading, *lines = (form.format(*row) for row in rows)
    pages = ["\n".join(lines[first : first + _LINES_A_PAGE]) for first in range(0, len(lines), _LINES_A_PAGE)]
    return {"heading": heading, "pages": pages}


def _clean(value: Any) -> Any:
    """Control characters have no glyph, and some would turn the text around."""
    if isinstance(value, str):
        if value.isprintable():
            return value
        return "".join(char if char.isprintable() or char in "\n\N{NO-BREAK SPACE}" else " " for char in value)
    return [_clean(part) for part in value] if isinstance(value, list | tuple) else value


def cmyk_in_rgb(path: Path) -> bytes | None:
    """A CMYK JPEG as one in sRGB. None for any other file: the typesetter takes it, or says what is wrong."""
    with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path, formats=("JPEG",)) as picture:
        if picture.mode == "CMYK":
            _in_rgb(picture).save(data := io.BytesIO(), "JPEG", quality=95, subsampling=0, exif=picture.getexif())
            return data.getvalue()
    return None


def _in_rgb(picture: Image.Image) -> Image.Image:
    """By its own colour profile, if it has a usable one."""
    with suppress(KeyError, ImageCms.PyCMSError):
        own, srgb = io.BytesIO(picture.info["icc_profile"]), ImageCms.createProfile("sRGB")
        if converted := ImageCms.profileToProfile(picture, own, srgb, outputMode="RGB"):
            return converted
    return picture.convert("RGB")
