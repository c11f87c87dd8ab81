"""Each point's error and U against its limits, as SVG. A plotting library would take longer than the whole document."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol
from xml.sax.saxutils import escape

from calorig.documents.words import Words
from calorig.domain.records import PointResult
from calorig.support.digits import decimals_for

_WIDTH, _HEIGHT = 482, 185
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 480, 20, 160
_INK, _RED, _AMBER, _GREY = "#173a5e", "#b3201b", "#8a5300", "#555555"
_BAND = 'fill="#3f9a58" fill-opacity="0.18" stroke="#7fae8b" stroke-width="0.5"'
_FEW_DOTS = 100
_FARTHEST = 3  # times the widest MPE; an error beyond that becomes an arrow, so that the limits stay readable
_FARTHEST_OF_MANY = 1.25  # less, since here a bias well within the limits must show


class Plotted(Protocol):
    @property
    def error_pct(self) -> float | None: ...
    @property
    def uncertainty_pct(self) -> float: ...
    @property
    def mpe_pct(self) -> float: ...
    @property
    def verdict(self) -> str: ...


class Panel(NamedTuple):
    """One point of many meters. Each dot has its place across the panel, from 0 to 1."""

    point: int
    delta_k: float
    dots: Sequence[tuple[float, Plotted]]
    mean_pct: float
    uncertainty_pct: float


class _Scale:
    """The upright axis, in per cent."""

    def __init__(self, points: Sequence[Plotted], farthest: float) -> None:
        widest = max(point.mpe_pct for point in points)
        reach = max(widest, *(abs(point.error_pct or 0) + point.uncertainty_pct for point in points))
        reach = min(reach, farthest * widest)
        self._step = _step(reach / 4)
        self._ticks = math.ceil(reach * 1.04 / self._step)
        self.top = self._ticks * self._step

    def y(self, percent: float) -> float:
        return (_TOP + _BOTTOM) / 2 - max(-self.top, min(self.top, percent)) / self.top * (_BOTTOM - _TOP) / 2

    def drawn(self, say: Words) -> list[str]:
        parts = []
        for tick in range(-self._ticks, self._ticks + 1):
            level = self.y(tick * self._step)
            label = say.number(tick * self._step, decimals_for(self._step, 1), signed=True)
            parts += [_line(_LEFT, level, _RIGHT, level, "#dddddd", 0.4), _text(_LEFT - 4, level + 2.7, label, "end")]
        title = _text(0, 0, say("error") + " / %")
        return [*parts, f'<g transform="translate(8 {self.y(0):.1f}) rotate(-90)">{title}</g>']


def errors(points: Sequence[PointResult], say: Words) -> str:
    scale = _Scale(points, _FARTHEST)
    y, top = scale.y, scale.top
    pitch = (_RIGHT - _LEFT) / len(points)
    half = min(0.36 * pitch, 30)
    parts = _legend(say) + scale.drawn(say)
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
        colour = _GREY if point.informative else {"pass": _INK, "fail": _RED}.get(point.verdict, _AMBER)
        if abs(error) > top:
            parts.append(_arrow(x, y(error), error, colour))
            parts.append(_text(x, y(error) + math.copysign(14, error) + 2.7, say.number(error, 1, signed=True)))
        else:
            parts.append(_bar(x, y(error), y(error + point.uncertainty_pct), y(error - point.uncertainty_pct), colour))
    return _svg(parts)


def scatter(panels: Sequence[Panel], say: Words) -> str:
    """Every meter's error at each point, and beside them their mean with its U."""
    scale = _Scale([point for panel in panels for _, point in panel.dots], _FARTHEST_OF_MANY)
    y, pitch = scale.y, (_RIGHT - _LEFT) / len(panels)
    parts = [
        *scale.drawn(say),
        _dot(_LEFT + 4, 7, 1.6, _GREY),
        _text(_LEFT + 12, 9.7, say("meters"), "start"),
        _bar(_LEFT + 114, 7, 2, 12, _INK),
        _text(_LEFT + 122, 9.7, f"{say('mean')} ± U", "start"),
        _line(_LEFT + 230, 7, _LEFT + 246, 7, _RED, 1.2),
        _text(_LEFT + 251, 9.7, say("mpe"), "start"),
    ]
    for index, panel in enumerate(panels):
        left, width = _LEFT + (index + 0.08) * pitch, 0.84 * pitch
        limits = {round(point.mpe_pct, 2) for _, point in panel.dots}
        parts += [_line(left, y(at), left + width, y(at), _RED, 1.2) for mpe in limits for at in (mpe, -mpe)]
        parts.append(_line(left, y(0), left + width, y(0), _GREY, 0.5))
        radius = 1.6 if len(panel.dots) <= _FEW_DOTS else 0.6
        # Of dots that would cover each other, one is drawn.
        apart = {
            (round(at * width), round(y(one.error_pct or 0) * 2), one.verdict): (at, one) for at, one in panel.dots
        }
        for across, point in apart.values():
            x, error = left + across * (width - 12), point.error_pct or 0
            colour = _RED if point.verdict == "fail" else _GREY
            beyond = abs(error) > scale.top
            parts.append(_arrow(x, y(error), error, colour) if beyond else _dot(x, y(error), radius, colour))
        mean, spread = panel.mean_pct, panel.uncertainty_pct
        parts.append(_bar(left + width - 4, y(mean), y(mean + spread), y(mean - spread), _INK))
        parts.append(_text(left + width / 2, _BOTTOM + 11, str(panel.point)))
        parts.append(_text(left + width / 2, _BOTTOM + 21, f"{say.number(panel.delta_k, 1)} K"))
    return _svg(parts)


def _svg(parts: list[str]) -> str:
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
    return f"{_line(x, high, x, low, colour, 0.8)}{caps}{_dot(x, y, 2.1, colour)}"


def _dot(x: float, y: float, radius: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.2f}" r="{radius}" fill="{colour}"/>'


def _arrow(x: float, y: float, error: float, colour: str) -> str:
    return f'<path d="M{x:.1f} {y:.1f}l4 {math.copysign(7, error)}h-8z" fill="{colour}"/>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str, width: float) -> str:
    return f'<path d="M{x1:.1f} {y1:.2f}L{x2:.1f} {y2:.2f}" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: float, y: float, words: str, anchor: str = "middle", size: float = 8) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} font-size="{size:.1f}" fill="{_GREY}">{escape(words)}</text>'
