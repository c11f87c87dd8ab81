"""The routes, scripts and styles put together, behind the guard.

The files' types are not left to the system: Windows may call a script plain text.
"""

from pathlib import PurePath

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Scope

from calorig.support.errors import CalorigError, InputError
from calorig.web import (
    bench_routes,
    document_routes,
    labels,
    laboratory_routes,
    onsite_routes,
    order_routes,
    record_routes,
    unit_routes,
)
from calorig.web.benches.room import Room
from calorig.web.guard import Guard
from calorig.web.requests import TooLargeError
from calorig.web.responses import page

_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}


class OwnFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Content-Type"] = _TYPES.get(PurePath(path).suffix, "application/octet-stream")
        return response


def create(room: Room, port: int) -> ASGIApp:
    app = FastAPI(openapi_url=None)
    app.state.room = room
    for routes in (
        bench_routes,
        record_routes,
        onsite_routes,
        order_routes,
        document_routes,
        unit_routes,
        laboratory_routes,
    ):
        app.include_router(routes.router)
    app.mount("/static", OwnFiles(packages=[("calorig.web", "static")]))
    for kind in (CalorigError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _failure)
    return Guard(app, port)


def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, CalorigError):
        words = labels.in_words(error)
        status = 413 if isinstance(error, TooLargeError) else 400 if isinstance(error, InputError) else 503
    else:
        words, status = "There is no such page. Choose one above.", getattr(error, "status_code", 404)
    if request.method == "GET":
        return page("problem", status, problem=words)
    return JSONResponse({"error": words}, status)
