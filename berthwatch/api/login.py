"""Signing in and out of a browser, and the pilot's link."""

import re
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from limits import parse
from pydantic import BaseModel

from berthwatch.api.access import Pilot
from berthwatch.api.deps import Database, KnownBerth, connection
from berthwatch.api.guard import LINK_COOKIE, SESSION_COOKIE, address
from berthwatch.api.rendering import render
from berthwatch.model.site import Berth
from berthwatch.model.user import User
from berthwatch.store import accounts, credentials

SESSION_LASTS = timedelta(days=14)
TRIES_BY_ACCOUNT_AND_ADDRESS = parse("5 per 5 minutes")
TRIES_BY_ADDRESS = parse("30 per 5 minutes")
# Loose enough that one stranger cannot lock port control out.
TRIES_BY_ACCOUNT = parse("100 per 5 minutes")

router = APIRouter(tags=["accounts"])


def verify(request: Request, name: str, password: str) -> User | None:
    """Checks a password, within the limits on guessing."""
    limiter, name, where = request.app.state.limiter, name.strip().lower()[:64], address(request)
    tries = [
        (TRIES_BY_ACCOUNT_AND_ADDRESS, f"{where} {name}"),
        (TRIES_BY_ADDRESS, where),
        (TRIES_BY_ACCOUNT, name),
    ]
    if not all(limiter.hit(limit, key) for limit, key in tries):
        raise HTTPException(429, "Too many tries. Wait five minutes.", {"Retry-After": "300"})
    with connection(request) as conn:
        user = accounts.check_password(conn, name, password)
    if user:
        limiter.clear(*tries[0])
    return user


def _redirect_with(request: Request, target: str, cookie: str, secret: str, lasts: timedelta) -> Response:
    response = RedirectResponse(target, 303)
    secure = request.url.scheme == "https"
    response.set_cookie(
        cookie, secret, int(lasts.total_seconds()), httponly=True, samesite="lax", secure=secure
    )
    return response


@router.get("/login", include_in_schema=False)
async def login_page(request: Request, target: Annotated[str, Query(alias="next")] = "/") -> Response:
    return render(request, "login.html", target=target)


@router.post("/login", include_in_schema=False)
def login(
    request: Request,
    name: Annotated[str, Form()] = "",
    password: Annotated[str, Form()] = "",
    target: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    try:
        user = verify(request, name, password)
    except HTTPException as refusal:
        return render(
            request, "login.html", refusal.status_code, target=target, name=name, error=refusal.detail
        )
    if user is None:
        return render(request, "login.html", 401, target=target, name=name, error="Wrong name or password.")
    with connection(request) as conn:
        secret, _ = credentials.issue(conn, "session", user.name, SESSION_LASTS)
    request.app.state.credential_cache.invalidate()
    own_page = re.fullmatch(r"/(?![/\\])[!-~]*", target)
    return _redirect_with(request, target if own_page else "/", SESSION_COOKIE, secret, SESSION_LASTS)


@router.post("/logout", include_in_schema=False)
def logout(request: Request, conn: Database) -> Response:
    if (credential := request.state.credential) and credential.kind == "session":
        credentials.revoke(conn, credential.id)
        request.app.state.credential_cache.invalidate()
    response = RedirectResponse("/login", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


class PilotLink(BaseModel):
    url: str
    expires: datetime | None


@router.post("/api/v1/berths/{berth}/pilot-links", status_code=201)
def make_pilot_link(
    request: Request, user: Pilot, berth: KnownBerth, hours: Annotated[float, Query(gt=0, le=72)] = 6
) -> PilotLink:
    """An expiring link that opens this berth's pilot screen, and nothing else, without a login."""
    return make_link(request, user, berth, "pilot", timedelta(hours=hours))


def make_link(
    request: Request, user: User, berth: Berth, screen: str, lasts: timedelta, label: str = ""
) -> PilotLink:
    if not user.signed_in:
        return PilotLink(url=f"{request.base_url}{screen}/{berth.id}", expires=None)
    with connection(request) as conn:
        secret, link = credentials.issue(conn, "link", user.name, lasts, label, berth.id)
    request.app.state.credential_cache.invalidate()
    return PilotLink(url=f"{request.base_url}link?key={secret}", expires=link.expires_at)


@router.get("/link", include_in_schema=False)
async def open_pilot_link(request: Request, key: str = "") -> Response:
    """Moves the secret from the address bar into a cookie."""
    link = (await request.app.state.credential_cache.keys(max_age_s=0)).find(key)
    if link is None or link.kind != "link":
        raise HTTPException(410, "This link has run out. Ask port control for a new one.")
    lasts = link.expires_at - datetime.now(link.expires_at.tzinfo)
    screen = "crew" if link.user.is_crew else "pilot"
    return _redirect_with(request, f"/{screen}/{link.berth}", LINK_COOKIE, key, lasts)
