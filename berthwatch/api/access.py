"""Who may use a route. These checks run after `guard` has identified the user."""

from collections.abc import Awaitable, Callable
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from berthwatch.model.errors import InputError
from berthwatch.model.record import Text
from berthwatch.model.user import LOCAL, Role, User

_TOKEN = Depends(HTTPBearer(auto_error=False, description="An API token, once the service has accounts."))


def _needs(
    right: Role, *, or_pilot_link: bool = False, or_crew_link: bool = False
) -> Callable[..., Awaitable[User]]:
    async def check(request: Request, _documented: object = _TOKEN) -> User:
        user: User | None = request.state.user
        if user and user.can(right):
            return user
        by_link = user is not None and (or_crew_link if user.is_crew else or_pilot_link)
        if user and by_link and user.only_berth and user.only_berth == request.path_params.get("berth"):
            return user
        if user and user.signed_in:
            raise HTTPException(
                403, f"This needs the {right} role, and {user.name} has the {user.role} role."
            )
        if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
            here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
            raise HTTPException(303, "Sign in.", {"Location": f"/login?next={quote(here)}"})
        raise HTTPException(401, "Sign in, or send an API token.", {"WWW-Authenticate": "Bearer"})

    return check


Viewer = Annotated[User, Depends(_needs("viewer"))]
Pilot = Annotated[User, Depends(_needs("pilot"))]
Controller = Annotated[User, Depends(_needs("controller"))]
Researcher = Annotated[User, Depends(_needs("researcher"))]
Admin = Annotated[User, Depends(_needs("admin"))]
BerthViewer = Annotated[User, Depends(_needs("viewer", or_pilot_link=True))]
"""A viewer, or the holder of a pilot link for the `{berth}` in the route's path."""
BerthWatcher = Annotated[User, Depends(_needs("viewer", or_pilot_link=True, or_crew_link=True))]
"""The same, or the holder of a crew link for it."""
BerthPilot = Annotated[User, Depends(_needs("pilot", or_pilot_link=True))]
"""A pilot or controller, or the holder of such a link."""


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text | None = Field(None, description="Who does this, where the service has no accounts.")

    def of(self, user: User) -> str:
        """The name that goes on record."""
        name = self.name if user is LOCAL else user.name
        if not name:
            raise InputError("this is done by a named person: give `name`")
        return name
