"""The energy of a design ship's berthing, step by step (WG33 4.2 and 6.5)."""

from math import hypot

from berthwatch.model.errors import InputError
from berthwatch.processing.design import added_mass, energy, guidance
from berthwatch.processing.design.case.fields import needed
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand, DesignShip, Form, Formula, Particulars
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.design.ships import typical_ship

_GIVEN = "given"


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
