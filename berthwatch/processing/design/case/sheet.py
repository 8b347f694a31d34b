"""The steps and checks of a design calculation, as an engineer would set them out."""

from typing import Literal

from pydantic import BaseModel, Field, PrivateAttr

from berthwatch.model.fender_type import FenderTable


class Step(BaseModel):
    key: str = Field(description="Names the figure and its unit, such as `energy_kj`.")
    label: str
    value: float
    unit: str
    how: str = Field(description="The formula or the source.")


class Check(BaseModel):
    label: str
    value: float
    must_be: Literal["at least", "at most", "more than"]
    limit: float
    unit: str
    passed: bool


class Candidate(BaseModel):
    """A fender of the catalogue."""

    name: str
    energy_kj: float
    reaction_kn: float
    hull_pressure_kpa: float | None
    fails: list[str] = Field(description="Empty if it passes.")


_UNITS = {"m_s": "m/s", "kj": "kJ", "knm": "kN m", "kn": "kN", "kpa": "kPa", "m2": "m²", "deg": "°"}
_UNITS |= {"kn_m": "kN/m", "knm_m": "kN m/m", "m": "m", "t": "t", "s": "s"}


class Sheet(BaseModel):
    """One part of the working."""

    title: str
    steps: list[Step] = []
    checks: list[Check] = []
    candidates: list[Candidate] = Field([], description="Those that pass come first, the smallest leading.")
    table: FenderTable | None = Field(None, description="A buffer's curve.")
    _origins: dict[str, str] = PrivateAttr(default_factory=dict)

    def inherit(self, key: str, sources: list[tuple["Sheet", str]]) -> float:
        """The greatest of these steps of earlier sheets, for the input `key` that this part leaves out."""
        source, step = max(sources, key=lambda each: each[0][each[1]])
        self._origins[key] = f"from the sheet {source.title}"
        return source[step]

    def origin(self, key: str) -> str:
        return self._origins.get(key, "given")

    def step(self, key: str, label: str, value: float, how: str) -> float:
        unit = next((unit for ending, unit in _UNITS.items() if key.endswith(f"_{ending}")), "")
        self.steps.append(Step(key=key, label=label, value=value, unit=unit, how=how))
        return value

    def check(
        self,
        label: str,
        value: float,
        must_be: Literal["at least", "at most", "more than"],
        limit: float,
        unit: str,
    ) -> None:
        slack = 1e-9 * abs(limit)  # so that rounding does not fail a figure that equals its limit
        met = {
            "at least": value >= limit - slack,
            "at most": value <= limit + slack,
            "more than": value > limit,
        }
        self.checks.append(
            Check(label=label, value=value, must_be=must_be, limit=limit, unit=unit, passed=met[must_be])
        )

    def __getitem__(self, key: str) -> float:
        return {step.key: step.value for step in self.steps}[key]


class Calculation(BaseModel):
    title: str | None
    passed: bool | None = Field(description="Whether every check is met. Null if the case has none.")
    warnings: list[str]
    sheets: list[Sheet]
