"""A berth's record beside a published rule for a fender's design energy."""

from pydantic import Field

from berthwatch.model.record import Record


class CriterionCount(Record):
    criterion: str = Field(description="A code, such as `girgrah`.")
    name: str
    over: int = Field(description="Berthings whose measured energy was above the rule's for that ship.")
    count: int = Field(description="Berthings that could be compared.")
    lacking: int = Field(description="Further ones with an energy, but without the ship's size or velocity.")
