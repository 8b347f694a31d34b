"""A design ship, and the energy of her berthing."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from math import hypot
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from berthwatch.model.errors import InputError
from berthwatch.model.record import Record, Text
from berthwatch.model.tonnage import Dimensions, implausible_tonnages
from berthwatch.processing.design import added_mass, energy, guidance, performance
from berthwatch.processing.design.case.fields import Factor, Metres, Speed, Tonnes, needed
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.design.ships import Confidence, ShipType, typical_ship

Formula = Literal["vasco-costa", "ueda", "stelson", "saurin", "pianc"]
_GIVEN = "given"


class Particulars(Record):
    """What is not given comes from WG33 appendix C, by `type` and `tonnage`."""

    type: ShipType | None = None
    tonnage: Annotated[float, Field(ge=10, le=1e6)] | None = Field(
        None, description="Deadweight; but gross for a passenger ship, ferry or gas carrier."
    )
    confidence: Confidence = Field(95, description="Of the displacement; WG33 4.2.1 takes 95 %.")
    displacement_t: Tonnes | None = None
    length_m: Metres | None = Field(None, description="Between perpendiculars, where known.")
    beam_m: Metres | None = None
    draught_m: Metres | None = None
    added_mass: Formula | Annotated[float, Field(ge=1, le=20)] | None = Field(
        None, description="By default the PIANC rule, or Vasco Costa's formula where the depth is unknown."
    )

    @field_validator("added_mass", mode="wrap")
    @classmethod
    def _explain_added_mass(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        with suppress(ValidationError):
            if not isinstance(given, bool):
                return validate(given)
        raise ValueError(f"should be a number from 1 to 20, or one of {', '.join(get_args(Formula))}")

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.displacement_t is None and not (self.type and self.tonnage):
            raise ValueError("needs displacement_t, or else type and tonnage")
        if self.length_m and self.beam_m and self.beam_m > self.length_m:
            raise ValueError(f"beam_m {self.beam_m:g} is more than length_m {self.length_m:g}")
        size = Dimensions(self.length_m, self.beam_m, self.draught_m)
        for key, cause in implausible_tonnages(size, self.displacement_t, self.tonnage).items():
            raise ValueError(f"{key}: {cause}. Give tonnes and metres".replace("deadweight_t", "tonnage"))
        return self


class DolphinPair(Record):
    spacing_m: Metres
    off_centre_m: Annotated[float, Field(ge=0, le=1000)] = Field(
        description="The farthest that her centre of mass may lie from midway between them."
    )


class DesignShip(Particulars):
    name: Text | None = None
    berthing: Literal["side", "dolphins", "end-on"] = "side"
    dolphins: DolphinPair | None = Field(None, description="For the contact distance, at a pair of dolphins.")
    alongside: Particulars | None = Field(None, description="The other ship, for ship-to-ship berthing.")
    water_depth_m: Metres | None = None
    velocity_m_s: Speed | None = None
    conditions: guidance.Conditions | None = Field(None, description="For WG33's velocity, if none is given.")
    characteristic_velocity_m_s: Speed | None = Field(None, description="For WG211, in place of the above.")
    eccentricity: Annotated[float, Field(ge=0.01, le=1)] | None = None
    contact_distance_m: Annotated[float, Field(ge=0, le=1000)] | None = Field(
        None, description="From her centre of mass."
    )
    contact_angle_deg: Annotated[float, Field(ge=0, le=180)] = Field(
        90, description="Between her velocity and the line from her centre of mass to the contact."
    )
    softness: Factor = 1.0
    configuration: Factor = 1.0
    abnormal_factor: Annotated[float, Field(ge=1, le=10)] | None = None
    largest: bool = Field(False, description="The largest of her type here, so WG33's lower abnormal factor.")
    generation: Annotated[int, Field(ge=1, le=6)] | None = Field(None, description="Of a container ship.")
    hull_pressure_kpa: Annotated[float, Field(ge=1, le=100_000)] | None = None
    velocity_factor_energy: Factor = 1.0
    velocity_factor_reaction: Factor = 1.0
    angle_factor: Factor = 1.0
    depth_m: Metres | None = Field(None, description="From keel to deck, for the layout.")
    bow_radius_m: Metres | None = None

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for first, second in (
            *combinations(("eccentricity", "contact_distance_m", "dolphins"), 2),
            ("velocity_m_s", "conditions"),
        ):
            if None not in (getattr(self, first), getattr(self, second)):
                raise ValueError(f"give {first} or {second}, not both")
        if self.dolphins and (self.berthing == "end-on" or self.alongside):
            raise ValueError("dolphins is for berthing by the side, and not alongside another ship")
        if self.alongside and (self.berthing != "side" or self.conditions):
            raise ValueError(
                "ship-to-ship berthing is by the side, and WG33 has its velocity for good weather only"
            )
        return self


class Form(NamedTuple):
    """Her size, as far as it is known."""

    displacement_t: float
    length_m: float | None
    beam_m: float | None
    draught_m: float | None
    depth_m: float | None
    block: float | None


class Demand(NamedTuple):
    """One ship's berthing energies and allowed hull pressure, which the fenders must meet."""

    ship: DesignShip
    name: str
    form: Form
    velocity_m_s: float
    eccentricity: float
    normal_kj: float
    abnormal_kj: float | None
    hull_pressure_kpa: float | None

    @property
    def characteristic_velocity_m_s(self) -> float | None:
        """None where her velocity comes from WG33's tables, which hold means and typical values."""
        return self.ship.characteristic_velocity_m_s or self.ship.velocity_m_s

    @property
    def characteristic_kj(self) -> float:
        """At her characteristic velocity. Where she has none, her normal energy, which is too low."""
        velocity_m_s = self.characteristic_velocity_m_s or self.velocity_m_s
        return self.normal_kj * (velocity_m_s / self.velocity_m_s) ** 2


def work_ship(ship: DesignShip, sheet: Sheet) -> Demand:
    """Calculate her berthing energy by WG33, and write each step on the sheet."""
    form = _form(ship, sheet)
    other = _form(ship.alongside, sheet, "other_") if ship.alongside else None
    velocity_m_s = _velocity_m_s(ship, form, other, sheet)
    mass_t, factor = form.displacement_t, _added_mass(ship, ship, form, velocity_m_s, sheet)
    how = "½ M V² Cm Ce Cs Cc, WG33 4.2.1"
    if ship.alongside and other:
        other_t = other.displacement_t * _added_mass(
            ship.alongside, ship, other, velocity_m_s, sheet, "other_"
        )
        mass_t, factor, how = energy.pair_mass_t(mass_t * factor, other_t), 1.0, how.replace(" Cm", "")
        sheet.step("pair_mass_t", "Mass M of the pair", mass_t, "M1 M2 / (M1 + M2), both virtual, WG33 6.5.2")
    share = _eccentricity(ship, form, sheet)
    sheet.step("softness", "Softness Cs", ship.softness, _origin(ship, "softness", "assumed, WG33 4.2.6"))
    open_berth = _origin(ship, "configuration", "assumed for an open berth, WG33 4.2.7")
    sheet.step("configuration", "Berth configuration Cc", ship.configuration, open_berth)
    normal_kj = energy.berthing_energy_kj(
        mass_t, velocity_m_s, factor, share, ship.softness, ship.configuration
    )
    sheet.step("energy_kj", "Berthing energy", normal_kj, how)
    if other:
        _suggest_fenders(sheet["pair_size_t"], normal_kj, sheet)
    abnormal_kj = _abnormal_kj(ship, velocity_m_s, normal_kj, sheet)
    hull_kpa = _hull_kpa(ship, sheet)
    return Demand(ship, sheet.title, form, velocity_m_s, share, normal_kj, abnormal_kj, hull_kpa)


def warn_of_corrections(factors: Sequence[float], given: set[str], demands: Sequence[Demand]) -> None:
    """For a part with these temperature factors and keys, whose other factors are each ship's own."""
    by_ship = "velocity_factor_energy", "velocity_factor_reaction", "angle_factor"
    given = given | {key for key in by_ship if all(key in each.ship.model_fields_set for each in demands)}
    performance.warn_of_corrections(factors, given, (*by_ship, "temperature_factors"))


def _origin(ship: DesignShip, key: str, default: str) -> str:
    return _GIVEN if key in ship.model_fields_set else default


def _form(ship: Particulars, sheet: Sheet, prefix: str = "") -> Form:
    whose = "Other ship's " if prefix else ""
    sizes = ship.model_dump(include=set(Form._fields), exclude_none=True)
    origins = dict.fromkeys(sizes, _GIVEN)
    laden_t = ship.displacement_t
    if ship.type and ship.tonnage:
        # As in appendix D, her form is that of the median ship whatever the confidence in her mass.
        median = typical_ship(ship.type, ship.tonnage)
        typical = median.model_dump() | {"length_m": median.length_between_perpendiculars_m}
        typical["displacement_t"] = typical_ship(ship.type, ship.tonnage, ship.confidence).displacement_t
        sizes, laden_t = typical | sizes, laden_t or median.displacement_t
        origins.setdefault("displacement_t", f"WG33 appendix C, {ship.confidence} %")
    labels = {
        "displacement_t": "displacement M",
        "length_m": "length L",
        "beam_m": "beam B",
        "draught_m": "draught D",
    }
    for key, label in labels.items():
        if key in sizes:
            sheet.step(
                prefix + key, _upper(whose + label), sizes[key], origins.get(key, "WG33 appendix C, 50 %")
            )
    if laden_t and labels.keys() <= sizes.keys():
        sizes["block"] = added_mass.block_coefficient(
            laden_t, sizes["length_m"], sizes["beam_m"], sizes["draught_m"]
        )
        how = "M / (1.025 L B D)" + ("" if ship.displacement_t else " of the median ship")
        sheet.step(prefix + "block", _upper(whose + "block coefficient Cb"), sizes["block"], how)
    return Form(sizes["displacement_t"], *map(sizes.get, Form._fields[1:]))


def _upper(label: str) -> str:
    return label[0].upper() + label[1:]


def _velocity_m_s(ship: DesignShip, form: Form, other: Form | None, sheet: Sheet) -> float:
    span, how = None, _GIVEN
    if other:
        size_t = guidance.pair_size_t(form.displacement_t, other.displacement_t)
        sheet.step("pair_size_t", "Size of the pair", size_t, "2 A B / (A + B), WG33 6.5.1")
        low_m, high_m = guidance.stand_off_m(size_t)
        sheet.step("stand_off_m", "Stand-off", high_m, f"{low_m:g} to {high_m:g} m, WG33 table 6.5.1")
        if ship.velocity_m_s is None:
            span, how = guidance.closing_velocity_m_s(size_t), "in good weather, WG33 table 6.5.2"
    elif ship.conditions and ship.berthing != "end-on":
        warn("the velocity is a mean with tugs, so up to half of all berthings are faster (WG33 4.2.3)")
        span, how = (
            guidance.suggested_velocity_m_s(form.displacement_t, ship.conditions),
            "as a mean with tugs, WG33 table 4.2.1",
        )
    if span is None and ship.velocity_m_s is None and ship.characteristic_velocity_m_s:
        return sheet.step("velocity_m_s", "Velocity V", ship.characteristic_velocity_m_s, "characteristic")
    if span is None:
        why = "for end-on berthing" if ship.berthing == "end-on" else "where no conditions are given"
        return sheet.step("velocity_m_s", "Velocity V", needed(ship.velocity_m_s, "velocity_m_s", why), how)
    spread = f"{span[0]:g} to {span[1]:g} m/s " if span[0] < span[1] else ""
    return sheet.step("velocity_m_s", "Velocity V", span[1], spread + how)


def _added_mass(
    particulars: Particulars,
    ship: DesignShip,
    form: Form,
    velocity_m_s: float,
    sheet: Sheet,
    prefix: str = "",
) -> float:
    if isinstance(particulars.added_mass, float):
        value, how = particulars.added_mass, _GIVEN
    elif ship.berthing == "end-on":
        if particulars.added_mass:
            raise InputError(
                f"added_mass {particulars.added_mass!r} is for berthing by the side; give a number or none"
            )
        value, how = added_mass.END_ON, "assumed end-on, WG33 4.2.5"
    else:
        formula = particulars.added_mass or ("pianc" if ship.water_depth_m else "vasco-costa")
        value, source = _by_formula(formula, form, ship.water_depth_m, velocity_m_s)
        how = f"assumed: {source}"
    return sheet.step(
        prefix + "added_mass", "Other ship's added mass" if prefix else "Added mass Cm", value, how
    )


def _by_formula(
    formula: Formula, form: Form, depth_m: float | None, velocity_m_s: float
) -> tuple[float, str]:
    why = f"for the added mass by {formula}"
    draught_m = needed(form.draught_m, "draught_m", why)
    if depth_m and depth_m <= draught_m:
        raise InputError(
            f"she is aground: water_depth_m {depth_m:g} is no more than her draught {draught_m:g}"
        )
    if formula == "pianc":
        return added_mass.pianc(
            draught_m, needed(depth_m, "water_depth_m", why)
        ), "by keel clearance, WG33 4.2.5"
    beam_m = needed(form.beam_m, "beam_m", why)
    match formula:
        case "ueda":
            block = needed(form.block, "length_m", why)
            return added_mass.ueda(draught_m, beam_m, block), "1 + π D / (2 Cb B), Ueda"
        case "stelson":
            return added_mass.stelson(draught_m, beam_m), "1 + π D / (4 B), Stelson"
        case "saurin":
            return added_mass.saurin(draught_m, beam_m), "1.3 + 1.8 D / B, Saurin"
    return added_mass.vasco_costa(draught_m, beam_m, depth_m, velocity_m_s), "1 + 2 D / B, Vasco Costa"


def _eccentricity(ship: DesignShip, form: Form, sheet: Sheet) -> float:
    distance_m, why = ship.contact_distance_m, "with contact_distance_m"
    if ship.dolphins:
        distance_m, why = energy.dolphin_contact_distance_m(**dict(ship.dolphins)), "with dolphins"
        sheet.step("contact_distance_m", "Contact distance R", distance_m, "spacing / 2 − off centre")
    if ship.eccentricity is not None:
        value, how = ship.eccentricity, _GIVEN
    elif distance_m is not None:
        length_m, beam_m = needed(form.length_m, "length_m", why), needed(form.beam_m, "beam_m", why)
        block = needed(form.block, "draught_m", why)
        if distance_m > (reach_m := hypot(length_m, beam_m) / 2):
            warn(f"contact distance {distance_m:g} m is outside the hull: 0 to {reach_m:.4g} m")
        radius_m = energy.gyration_radius_m(length_m, block)
        sheet.step("gyration_radius_m", "Radius of gyration K", radius_m, "(0.19 Cb + 0.11) L, WG33 4.2.4")
        value = energy.eccentricity(radius_m, distance_m, ship.contact_angle_deg)
        how = f"(K² + R² cos² φ) / (K² + R²), R {distance_m:g} m, φ {ship.contact_angle_deg:g}°"
    elif ship.berthing == "end-on":
        value, how = 1.0, "end-on, WG33 4.2.4"
    elif ship.berthing == "dolphins":
        value, how = guidance.DOLPHIN_ECCENTRICITY, "assumed at a dolphin, WG33 4.2.4"
    else:
        value, how = guidance.QUARTER_POINT_ECCENTRICITY, "assumed at her quarter point, WG33 4.2.4"
    return sheet.step("eccentricity", "Eccentricity Ce", value, how)


def _suggest_fenders(size_t: float, energy_kj: float, sheet: Sheet) -> None:
    row = guidance.ship_to_ship_fenders(size_t, energy_kj)
    if row is None:
        warn("no fender is suggested: the pair's size or energy is beyond WG33 table 6.5.3")
        return
    how = f"WG33 table 6.5.3, {row.size_t:,.0f} t at {row.velocity_m_s:g} m/s"
    sheet.step("table_energy_kj", "Tabled energy that covers hers", row.energy_kj, how)
    sheet.step("fender_diameter_m", "Pneumatic fender's diameter", row.diameter_m, "typical; ask the maker")
    sheet.step("fender_length_m", "Pneumatic fender's length", row.length_m, "typical; ask the maker")
    sheet.step("fenders", "Fenders, at least", row.fewest, "each takes the whole energy, WG33 6.5.2")


def _abnormal_kj(ship: DesignShip, velocity_m_s: float, normal_kj: float, sheet: Sheet) -> float | None:
    factor, how = ship.abnormal_factor, _GIVEN
    if factor is None:
        span = guidance.abnormal_factor(ship.type) if ship.type else None
        if span is None:
            return None
        factor, how = span[0 if ship.largest else 1], "WG33 table 4.2.5"
        if velocity_m_s < guidance.LOW_VELOCITY_M_S:
            warn(
                f"below {guidance.LOW_VELOCITY_M_S:g} m/s WG33 4.2.8.4 asks for a higher abnormal-impact "
                "factor than its table's; give abnormal_factor"
            )
    sheet.step("abnormal_factor", "Abnormal-impact factor", factor, how)
    abnormal_kj = energy.abnormal_energy_kj(normal_kj, factor)
    return sheet.step("abnormal_energy_kj", "Abnormal energy", abnormal_kj, "WG33 4.2.8")


def _hull_kpa(ship: DesignShip, sheet: Sheet) -> float | None:
    allowed_kpa, how = ship.hull_pressure_kpa, _GIVEN
    if allowed_kpa is None and ship.type and ship.tonnage:
        allowed_kpa, how = (
            guidance.hull_pressure_kpa(ship.type, ship.tonnage, ship.generation),
            "WG33 table 4.4.1",
        )
    return allowed_kpa and sheet.step("hull_pressure_kpa", "Hull pressure allowed", allowed_kpa, how)
