"""How a route's failure is answered: `{"detail": "..."}` for a program, and a page for a person."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, ValidationError
from starlette.exceptions import HTTPException

from berthwatch.api.rendering import render
from berthwatch.dashboards.form_fields import Mistake, plain_cause
from berthwatch.model.errors import BerthwatchError, FieldError, InputError
from berthwatch.model.record import explain
from berthwatch.store.connection import OUTAGE, brief

DATABASE_DOWN = "The database cannot be reached. The live screens keep running, and no reading is lost."

_HEADINGS = {
    403: "Your role does not allow this",
    404: "Not found",
    409: "This cannot be done now",
    422: "Something needs correcting",
    503: "Not available at the moment",
}
# These pages can show their own form without their results. Any other gets its fields from error.html.
_OWN_FORMS = {"/berthings": "berthings.html"}

log = logging.getLogger(__name__)


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, for a person to read.")
    field: str | None = Field(None, description="The first field that is wrong, where one is to blame.")
    cause: str | None = Field(None, description="What is wrong with that field, to follow its name.")


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        return _answer(request, error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = error.errors()[:5]
        mistakes = [
            Mistake(str(fault["loc"][1]), plain_cause(fault))
            for fault in faults
            if fault["loc"][0] != "path" and len(fault["loc"]) > 1 and fault["type"] != "json_invalid"
        ]
        return _answer(request, 422, "; ".join(map(_cause, faults)), mistakes=mistakes)

    @app.exception_handler(FieldError)
    async def wrong_field(request: Request, error: FieldError) -> Response:
        return _answer(request, 422, str(error), mistakes=[Mistake(error.field, error.cause)])

    @app.exception_handler(ValidationError)
    async def invalid(request: Request, error: ValidationError) -> Response:
        return _answer(request, 422, ": ".join(filter(None, explain(error))))

    @app.exception_handler(BerthwatchError)
    async def user_error(request: Request, error: BerthwatchError) -> Response:
        return _answer(request, 422 if isinstance(error, InputError) else 409, str(error))

    @app.exception_handler(psycopg.DataError)
    async def unstorable(request: Request, error: psycopg.DataError) -> Response:
        return _answer(request, 422, f"A value is out of range: {brief(error)}")

    async def outage(request: Request, error: Exception) -> Response:
        log.warning("A request found no database: %s", brief(error))
        return _answer(request, 503, DATABASE_DOWN, {"Retry-After": "2"})

    for kind in OUTAGE:
        app.add_exception_handler(kind, outage)


def _cause(fault: Mapping[str, Any]) -> str:
    """The input itself is never repeated, since it may be a password."""
    place = ".".join(map(str, fault["loc"][1:]))
    return ": ".join(filter(None, [place, fault["msg"].removeprefix("Value error, ")]))


def _answer(
    request: Request,
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    mistakes: Sequence[Mistake] = (),
) -> Response:
    detail, mistakes = _encodable(detail), [Mistake(*map(_encodable, each)) for each in mistakes]
    response: Response
    if "text/html" in request.headers.get("accept", ""):
        mistakes = mistakes if request.method == "GET" else ()
        page = _OWN_FORMS.get(request.url.path, "error.html") if mistakes else "error.html"
        heading = _HEADINGS.get(status) or HTTPStatus(status).phrase
        response = render(request, page, status, heading=heading, detail=detail, mistakes=mistakes)
    else:
        response = JSONResponse({"detail": detail} | (mistakes[0]._asdict() if mistakes else {}), status)
    response.headers.update(headers or {})
    return response


def _encodable(text: str) -> str:
    """JSON can carry half a surrogate pair; UTF-8 cannot."""
    return text.encode(errors="replace").decode()
