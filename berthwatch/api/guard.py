"""What every request passes first: its origin, size and rate are checked, and its user is found."""

import time
from urllib.parse import urlsplit

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from limits import parse
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from berthwatch.api.credential_cache import FRESH_S, CredentialCache, CredentialSet
from berthwatch.model.settings import is_loopback
from berthwatch.model.user import LOCAL

SESSION_COOKIE = "berthwatch_session"
LINK_COOKIE = "berthwatch_link"

MAX_BODY_BYTES = 1_000_000
MAX_URL_BYTES = 8000
REQUEST_RATE = parse("3000 per 10 seconds")  # for each credential, or else each address

_OPEN_PATHS = ("/static/", "/healthz", "/readyz")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_TOO_LARGE = f"A request body may have at most {MAX_BODY_BYTES:,} bytes."
_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")


def protect(app: FastAPI) -> None:
    app.state.credential_cache = CredentialCache(lambda: app.state.pool.connection())
    app.state.limiter = FixedWindowRateLimiter(MemoryStorage())
    app.add_middleware(RequestGuard)


def address(request: Request) -> str:
    return request.client.host if request.client else "unknown"


class _AccessEndedError(Exception):
    """The credential behind an open stream was revoked, or ran out."""


class RequestGuard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if public_url := scope["app"].state.settings.external.public_url:
            _readdress(scope, public_url)
        request = Request(scope)
        request.state.user = request.state.credential = None
        try:
            _check_size(request)
            _check_origin(request)
            if not scope["path"].startswith(_OPEN_PATHS):
                await _identify(request)
                _check_rate(request)
        except HTTPException as refusal:
            response = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            return await response(scope, receive, _guarded(request, send))
        try:
            await self.app(scope, _bounded(receive), _guarded(request, send))
        except* _AccessEndedError:
            await send({"type": "http.response.body"})
        return None


def _readdress(scope: Scope, public_url: str) -> None:
    """Links, cookies and the check of origin then follow the browser's address, whatever a proxy sent."""
    public = urlsplit(public_url.lower())
    scope["scheme"] = public.scheme
    usual_port = ":443" if public.scheme == "https" else ":80"
    MutableHeaders(scope=scope)["host"] = public.netloc.removesuffix(usual_port)


def _check_size(request: Request) -> None:
    if len(request.scope["path"]) + len(request.scope["query_string"]) > MAX_URL_BYTES:
        raise HTTPException(414, f"An address may have at most {MAX_URL_BYTES:,} characters.")
    length = request.headers.get("content-length", "")
    if length.isdecimal() and float(length) > MAX_BODY_BYTES:
        raise HTTPException(413, _TOO_LARGE)


def _check_origin(request: Request) -> None:
    """Browsers say where a request comes from. Another port of the same host is elsewhere too."""
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2] != request.headers.get("host")
    if foreign:
        raise HTTPException(403, "A page from another site may not change anything here.")


def _check_rate(request: Request) -> None:
    who = str(request.state.credential.id) if request.state.credential else address(request)
    if not request.app.state.limiter.hit(REQUEST_RATE, who):
        wait_s = str(REQUEST_RATE.get_expiry())
        raise HTTPException(429, f"The limit is {REQUEST_RATE}s.", {"Retry-After": wait_s})


async def _identify(request: Request) -> None:
    credential_cache: CredentialCache = request.app.state.credential_cache
    keys = await credential_cache.keys()
    if keys is None:
        raise HTTPException(
            503, "The database, which holds the accounts, cannot be reached.", {"Retry-After": "2"}
        )
    if not keys.has_accounts:
        _check_local(request)
        request.state.user = LOCAL
        return
    _look_up(request, keys)
    if request.state.credential is None and _secrets(request):
        # Another API process may have issued it this very second.
        _look_up(request, await credential_cache.keys(max_age_s=0) or keys)


def _secrets(request: Request) -> list[str]:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return [token.strip()]
    return [request.cookies[name] for name in (SESSION_COOKIE, LINK_COOKIE) if name in request.cookies]


def _look_up(request: Request, keys: CredentialSet) -> None:
    credential = next(filter(None, map(keys.find, _secrets(request))), None)
    request.state.credential, request.state.user = credential, credential and credential.user


def _check_local(request: Request) -> None:
    """Without accounts only this machine is served, and only under its own name.

    The name matters because another site can point its DNS at 127.0.0.1 and so count as the same origin.
    """
    try:
        name = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        name = ""
    if _is_relayed(request) or not is_loopback(name) or not request.app.state.settings.is_local:
        raise HTTPException(
            403, "Without accounts Berthwatch answers only on localhost. Add one with `berthwatch users add`."
        )


def _is_relayed(request: Request) -> bool:
    """A proxy need not show itself. nginx with a bare `proxy_pass` adds no header, but speaks HTTP/1.0."""
    like_nginx = request.scope["http_version"] == "1.0" and request.headers.get("connection") == "close"
    return like_nginx or any(name in request.headers for name in _PROXY_HEADERS)


def _bounded(receive: Receive) -> Receive:
    size = 0

    async def bounded() -> Message:
        nonlocal size
        message = await receive()
        if (size := size + len(message.get("body", b""))) > MAX_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return bounded


def _guarded(request: Request, send: Send) -> Send:
    """Adds the security headers, and ends a live stream whose user has lost access."""
    next_check = float("inf")

    async def guarded(message: Message) -> None:
        nonlocal next_check
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.update(_HEADERS)
            headers.setdefault(
                "Cache-Control", "no-cache" if request.url.path.startswith("/static/") else "no-store"
            )
            if headers.get("content-type", "").startswith("text/event-stream"):
                next_check = time.monotonic() + FRESH_S
        elif time.monotonic() > next_check:
            next_check = time.monotonic() + FRESH_S
            if not _still_allowed(request):
                raise _AccessEndedError
        await send(message)

    return guarded


def _still_allowed(request: Request) -> bool:
    keys: CredentialSet = request.app.state.credential_cache.latest()
    if request.state.credential is None:
        return not keys.has_accounts
    return request.state.credential.secret_hash in keys.by_hash and not request.state.credential.expired
