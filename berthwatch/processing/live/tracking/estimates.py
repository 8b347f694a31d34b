"""What a beam's filter gives to the rest of the tracker."""

from typing import NamedTuple

TrackId = tuple[str, float]  # the beam, and when it first held the track


class TrackEstimate(NamedTuple):
    """A track at its first hit, at its last hit, and now. Speeds are positive when closing."""

    born_s: float
    first_m: float
    hit_s: float
    hit_m: float
    hit_m_s: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float


class RangeEstimate(NamedTuple):
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float
    beam: str
    id: TrackId
