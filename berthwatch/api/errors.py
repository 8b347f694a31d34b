"""How a route's failure is answered: `{"detail": "..."}` for a program, and a page for a person."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, ValidationError
from starlette.exceptions import HTTPException

from berthwatch.api.rendering import render
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.record import explain
from berthwatch.store.connection import OUTAGE, brief

DATABASE_DOWN = "The database cannot be reached. The live screens keep running, and no reading is lost."

log = logging.getLogger(__name__)


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, for a person to read.")


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        return _answer(request, error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        return _answer(request, 422, "; ".join(map(_cause, error.errors()[:5])))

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


def _answer(request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    detail = detail.encode(errors="replace").decode()  # JSON can carry half a surrogate pair; UTF-8 cannot
    response: Response
    if "text/html" in request.headers.get("accept", ""):
        response = render(request, "error.html", status, heading=HTTPStatus(status).phrase, detail=detail)
    else:
        response = JSONResponse({"detail": detail}, status)
    response.headers.update(headers or {})
    return response
