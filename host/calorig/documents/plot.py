"""Each point's error and U against its limits, as SVG. A plotting library would take longer than the whole document."""

import math
from collections.abc import Sequence
from xml.sax.saxutils import escape

from calorig.documents.words import Words, decimals_for
from calorig.domain.records import PointResult

_WIDTH, _HEIGHT = 482, 185
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 480, 20, 160
_INK, _RED, _AMBER, _GREY = "#173a5e", "#b3201b", "#8a5300", "#555555"
_BAND = 'fill="#3f9a58" fill-opacity="0.18" stroke="#7fae8b" stroke-width="0.5"'
_FARTHEST = 3  # times the widest MPE; an error beyond that becomes an arrow, so that the limits stay readable


def errors(points: Sequence[PointResult], say: Words) -> str:
    widest = max(point.mpe_pct for point in points)
    reach = max(widest, *(abs(point.error_pct or 0) + point.uncertainty_pct for point in points))
    step = _step(min(reach, _FARTHEST * widest) / 4)
    ticks = math.ceil(min(reach, _FARTHEST * widest) * 1.04 / step)
    top = ticks * step
    pitch = (_RIGHT - _LEFT) / len(points)
    half = min(0.36 * pitch, 30)

    def y(percent: float) -> float:
        return (_TOP + _BOTTOM) / 2 - max(-top, min(top, percent)) / top * (_BOTTOM - _TOP) / 2

    parts = _legend(say)
    for tick in range(-ticks, ticks + 1):
        level = y(tick * step)
        parts.append(_line(_LEFT, level, _RIGHT, level, "#dddddd", 0.4))
        parts.append(_text(_LEFT - 4, level + 2.7, say.number(tick * step, decimals_for(step, 1), signed=True), "end"))
    parts.append(f'<g transform="translate(8 {y(0):.1f}) rotate(-90)">{_text(0, 0, say("error") + " / %")}</g>')
    for index, point in enumerate(points):
        x = _LEFT + (index + 0.5) * pitch
        if (limit := point.accept_limit_pct) > 0:
            parts.append(_band(x - half, y(limit), 2 * half, y(-limit) - y(limit)))
        parts += [_line(x - half, y(mpe), x + half, y(mpe), _RED, 1.2) for mpe in (point.mpe_pct, -point.mpe_pct)]
        parts.append(_line(x - pitch / 2, y(0), x + pitch / 2, y(0), _GREY, 0.5))
        parts.append(_text(x, _BOTTOM + 11, str(point.point)))
        parts.append(_text(x, _BOTTOM + 21, f"{say.number(point.t1_c - point.t2_c, 1)} K", size=min(8, pitch / 4)))
        if (error := point.error_pct) is None:
            continue
        colour = {"pass": _INK, "fail": _RED}.get(point.verdict, _AMBER)
        if abs(error) > top:
            back = math.copysign(7, error)
            parts.append(f'<path d="M{x:.1f} {y(error):.1f}l4 {back}h-8z" fill="{colour}"/>')
            parts.append(_text(x, y(error) + 2 * back + 2.7, say.number(error, 1, signed=True)))
        else:
            parts.append(_bar(x, y(error), y(error + point.uncertainty_pct), y(error - point.uncertainty_pct), colour))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="Libertinus Serif">'
        f"{''.join(parts)}</svg>"
    )


def _legend(say: Words) -> list[str]:
    return [
        _bar(_LEFT + 4, 7, 2, 12, _INK),
        _text(_LEFT + 12, 9.7, f"{say('error')} ± U", "start"),
        _band(_LEFT + 110, 3, 16, 8),
        _text(_LEFT + 131, 9.7, say("accept_limit"), "start"),
        _line(_LEFT + 230, 7, _LEFT + 246, 7, _RED, 1.2),
        _text(_LEFT + 251, 9.7, say("mpe"), "start"),
    ]


def _step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(size * decade for size in (1, 2, 5, 10) if size * decade >= least)


def _band(x: float, y: float, width: float, height: float) -> str:
    return f'<rect x="{x:.1f}" y="{y:.2f}" width="{width:.1f}" height="{height:.2f}" {_BAND}/>'


def _bar(x: float, y: float, high: float, low: float, colour: str) -> str:
    caps = "".join(_line(x - 3.5, end, x + 3.5, end, colour, 0.8) for end in (high, low))
    return f'{_line(x, high, x, low, colour, 0.8)}{caps}<circle cx="{x:.1f}" cy="{y:.2f}" r="2.1" fill="{colour}"/>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str, width: float) -> str:
    return f'<path d="M{x1:.1f} {y1:.2f}L{x2:.1f} {y2:.2f}" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: float, y: float, words: str, anchor: str = "middle", size: float = 8) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} font-size="{size:.1f}" fill="{_GREY}">{escape(words)}</text>'
