"""Who is asking, and what they may do."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["viewer", "pilot", "controller", "researcher", "admin"]

# For each right, named after the least role that has it: the roles that have it.
_HOLDERS: dict[Role, tuple[Role, ...]] = {
    "viewer": ("viewer", "pilot", "controller", "researcher", "admin"),
    "pilot": ("pilot", "controller", "admin"),
    "controller": ("controller", "admin"),
    "researcher": ("researcher", "controller", "admin"),
    "admin": ("admin",),
}


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    signed_in: bool = True
    only_berth: str | None = None
    """Set for the holder of a pilot link, who may see that berth's pilot screen and nothing else."""
    is_crew: bool = False
    """Set, with `only_berth`, for the holder of a crew link, who may see that berth's live state alone."""

    def can(self, right: Role) -> bool:
        return self.only_berth is None and self.role in _HOLDERS[right]

    @property
    def sees_pilot_names(self) -> bool:
        return self.can("pilot")

    @property
    def is_pilot(self) -> bool:
        """By role, or as the holder of a pilot link."""
        return self.role == "pilot" or (self.only_berth is not None and not self.is_crew)


# The user at the computer itself, while the service has no accounts and listens on loopback alone.
LOCAL = User("local", "admin", signed_in=False)
