"""Pages, downloads, and what a form is told. Every value in a template is escaped."""

import datetime
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.responses import HTMLResponse, JSONResponse, Response

from calorig import __version__
from calorig.documents import plot
from calorig.documents.words import Words
from calorig.domain import messages
from calorig.domain.records import PointResult
from calorig.domain.required_points import is_complete
from calorig.run import wording
from calorig.run.notes import WARN_DAYS
from calorig.run.wording import energy_text
from calorig.web import labels, unit_settings
from calorig.web.benches import headline, learnt

_SAY = Words("en")
METERS_A_PAGE = 200


def address(path: str, **query: object) -> str:
    given = {key: value for key, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def _error_plot(points: Sequence[PointResult]) -> Markup:
    return Markup(plot.errors(points, _SAY))  # it holds figures and its own words alone


templates = Environment(
    loader=PackageLoader("calorig.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.globals.update(
    wording=wording,
    labels=labels,
    headline=headline,
    learnt_facts=learnt.facts,
    is_complete=is_complete,
    notes_of=lambda run: messages.notes_of(run, "en", "page"),
    error_of=lambda run: messages.error_of(run, "en", "page") or "",
    fingerprint=unit_settings.fingerprint,
    as_text=unit_settings.as_text,
    address=address,
    PAGE=METERS_A_PAGE,
    error_plot=_error_plot,
    today=datetime.date.today,
    warn_days=WARN_DAYS,
    version=__version__,
)
templates.filters.update(
    number=_SAY.number,
    duration=wording.duration,
    energy=energy_text,
    minute=lambda moment: str(moment)[:16].replace("T", " "),
)


def page(name: str, status: int = 200, /, **values: Any) -> Response:
    return HTMLResponse(templates.get_template(f"{name}.html").render(values), status)


def done() -> Response:
    return Response(status_code=204)


def go(to: str) -> Response:
    """The form has done its work, and this page shows the result."""
    return JSONResponse({"go": to})


def attachment(name: str) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9.-]", "_", name)[-120:]
    return {"Content-Disposition": f'attachment; filename="{plain}"'}


def download(data: bytes, name: str, media_type: str = "application/pdf") -> Response:
    return Response(data, media_type=media_type, headers=attachment(name))
