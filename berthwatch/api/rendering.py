"""Rendering a page from a template, with the site, the user and the navigation."""

from fastapi import Request
from fastapi.responses import HTMLResponse, StreamingResponse

from berthwatch.api.readiness import unusable_receivers
from berthwatch.dashboards.templating import templates
from berthwatch.model.user import Role

NAVIGATION: dict[str, tuple[str, Role]] = {
    "/": ("Port control", "viewer"),
    "/calls": ("Calls", "viewer"),
    "/pilot": ("Pilot", "viewer"),
    "/berthings": ("Berthings", "viewer"),
    "/stays": ("Stays", "viewer"),
    "/alerts": ("Alerts", "viewer"),
    "/setup": ("Sensors", "technician"),
    "/fenders": ("Fenders", "viewer"),
    "/statistics": ("Statistics", "researcher"),
    "/assessment": ("Assessment", "researcher"),
    "/reference": ("API", "viewer"),
}


def render(request: Request, template: str, status_code: int = 200, **context: object) -> HTMLResponse:
    return HTMLResponse(
        templates.get_template(template).render(_common_context(request) | context), status_code
    )


def render_gradually(request: Request, template: str, **context: object) -> StreamingResponse:
    """For a page of many plots: its top can be read while the rest is drawn."""
    pieces = templates.get_template(template).stream(_common_context(request) | context)
    pieces.enable_buffering(10)
    return StreamingResponse(pieces, media_type="text/html")


def _common_context(request: Request) -> dict[str, object]:
    user = getattr(request.state, "user", None)
    return {
        "request": request,
        "site": request.app.state.site,
        "berth_names": {berth.id: berth.name or berth.id for berth in request.app.state.site.berths},
        "user": user,
        "unusable_receivers": unusable_receivers(request.app),
        "navigation": {path: name for path, (name, role) in NAVIGATION.items() if user and user.can(role)},
    }
