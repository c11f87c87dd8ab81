"""The circuit as a drawing, block by block. Pins that carry the same name are joined."""

from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

from .bill import by_number

_COLUMNS, _CELL_WIDTH, _PITCH = 4, 440, 15
_BODY, _LEAD = 70, 24  # half a chip's width, and a pin's length
_SUPPLIES = ("+5V", "+3V3", "GND")
_STYLE = (
    "path,rect{fill:none;stroke:#345;stroke-width:1.3}.chip{fill:#e8f0f8}.paper{fill:#fff;stroke:none}"
    ".l{text-anchor:start}.r{text-anchor:end}.b{font-weight:bold}.n{font-size:9px;fill:#667}"
    ".net{fill:#05608a}.supply{fill:#b02a2a}.title{font-size:19px}"
)
# Between x = -20 and 20, with pin 1 on the left. A diode's pin 1 is its cathode.
_SYMBOLS = {
    "R": "M-20 0H-14M-14-5H14V5H-14ZM14 0H20",
    "F": "M-20 0H20M-14-5H14V5H-14Z",
    "C": "M-20 0H-3M-3-8V8M3-8V8M3 0H20",
    "D": "M-20 0H-6M-6-7V7M-6 0L6-7V7ZM6 0H20",
    "SW": "M-20 0H-10L9-8M10 0H20",
}


def draw(blocks: dict[str, list[Any]]) -> str:
    width, y = _COLUMNS * _CELL_WIDTH, 60
    shapes = [_text(20, 28, "The reference board has not been built. Pins with the same name are joined.", "l title")]
    for title, parts in blocks.items():
        shapes += [f'<path d="M10 {y - 12}H{width - 10}"/>', _text(20, y + 12, title, "l b title")]
        y += 40
        for row in _rows(parts):
            drawn = [_two_pins(part) if _kind(part) in _SYMBOLS else _chip(part) for part in row]
            for column, (body, _) in enumerate(drawn):
                shapes.append(f'<g transform="translate({(column + 0.5) * _CELL_WIDTH:g} {y})">{body}</g>')
            y += max(height for _, height in drawn)
        y += 10
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {y}" font-size="11" text-anchor="middle" '
        f'font-family="DejaVu Sans, Verdana, sans-serif"><style>{_STYLE}</style>'
        f'<rect class="paper" width="{width}" height="{y}"/>'
    )
    return "\n".join([head, *shapes, "</svg>\n"])


def _kind(part: Any) -> str:
    return by_number(part.ref)[0]


def _rows(parts: list[Any]) -> Iterator[list[Any]]:
    """Chips, then connectors; then the small parts, with capacitors and the button last."""
    ordered = sorted(parts, key=lambda part: (_kind(part) in ("J", "JP", "C", "SW"), by_number(part.ref)))
    large = [part for part in ordered if _kind(part) not in _SYMBOLS]
    small = [part for part in ordered if _kind(part) in _SYMBOLS]
    for group in (large, small):
        for first in range(0, len(group), _COLUMNS):
            yield group[first : first + _COLUMNS]


def _two_pins(part: Any) -> tuple[str, int]:
    symbol = _SYMBOLS[_kind(part)]
    shapes = [_text(0, 0, f"{part.ref}  {part.value}", "b"), f'<path transform="translate(0 13)" d="{symbol}"/>']
    return "".join([*shapes, _net(part[1], -24, 17), _net(part[2], 24, 17)]), 42


def _chip(part: Any) -> tuple[str, int]:
    """Pins run down the left side and up the right. A connector has one row."""
    pins = sorted(part.pins, key=lambda pin: int(pin.num))
    rows = len(pins) if part.ref.startswith("J") else len(pins) // 2
    shapes = [
        _text(0, 0, f"{part.ref}  {part.value}", "b"),
        f'<rect class="chip" x="{-_BODY}" y="6" width="{2 * _BODY}" height="{_PITCH * rows + 8}"/>',
    ]
    for sign, side in ((-1, pins[:rows]), (1, pins[rows:][::-1])):
        for row, pin in enumerate(side):
            y = 19 + _PITCH * row
            shapes.append(f'<path d="M{sign * _BODY} {y}h{sign * _LEAD}"/>')
            shapes.append(_text(sign * (_BODY + _LEAD // 2), y - 2, pin.num, "n"))
            shapes.append(_text(sign * (_BODY - 4), y + 4, _pin_name(pin), "l" if sign < 0 else "r"))
            shapes.append(_net(pin, sign * (_BODY + _LEAD + 3), y + 4))
    return "".join(shapes), _PITCH * rows + 40


def _pin_name(pin: Any) -> str:
    """KiCad writes an inverted pin as ~{G}, and a nameless one as ~ or Pin_1."""
    name = str(pin.name)
    return "" if name == "~" or name.startswith("Pin_") else name.replace("~{", "/").replace("}", "")


def _net(pin: Any, x: int, y: int) -> str:
    anchor = "r" if x < 0 else "l"
    if not pin.is_connected() or pin.net is pin.part.circuit.NC:
        return _text(x, y, "open", f"{anchor} n")
    colour = "supply" if pin.net.name in _SUPPLIES else "net"
    return f'<text id="{pin.part.ref}.{pin.num}" x="{x}" y="{y}" class="{anchor} {colour}">{pin.net.name}</text>'


def _text(x: int, y: int, words: str, style: str) -> str:
    return f'<text x="{x}" y="{y}" class="{style}">{escape(words)}</text>' if words else ""
