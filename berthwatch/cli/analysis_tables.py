"""An analysis, laid out for people."""

from datetime import timedelta
from math import floor, log10

from berthwatch.cli.analysis_batch import Analysis
from berthwatch.cli.output import print_table
from berthwatch.model.results import Berthing, Impact, Limit, Quantity
from berthwatch.model.site import Site

_UNKNOWN = "–"
_FIGURES = {
    "velocity_m_s": "Velocity at the fender, m/s",
    "cg_velocity_m_s": "Velocity of the centre of gravity, m/s",
    "angle_deg": "Angle, °",
    "yaw_rate_deg_s": "Yaw rate, °/s",
    "energy_kj": "Energy, kJ",
    "support_energy_kj": "Energy in the supports, kJ",
    "reaction_kn": "Reaction, kN",
    "energy_ratio": "Absorbed over kinetic energy",
    "gyration_radius_m": "Radius of gyration, m",
    "cg_chainage_m": "Centre of gravity, chainage m",
    "added_mass_equivalent": "Equivalent added mass",
    "added_mass": "Added mass",
}
_WHERE_KNOWN = ("support_energy_kj",)
_LOADS = {
    "deflection_m": "Deflection, m",
    "force_kn": "Force, kN",
    "energy_kj": "Energy, kJ",
    "hull_pressure_kpa": "Hull pressure, kPa",
}
_FORMULAS = {"vasco_costa": "Vasco Costa", "pianc": "PIANC"}
_UNITS: dict[Limit, str] = {
    "velocity": " m/s",
    "angle": "°",
    "energy": " kJ",
    "deflection": " m",
    "hull_pressure": " kPa",
    "reaction": " kN",
}
_SAME_LANDING = timedelta(seconds=1)
_VERDICTS = {
    "exceeded": "LIMITS EXCEEDED",
    "unknown": "not shown to be within limits",
    "within": "within limits",
}


def print_analysis(analysis: Analysis, site: Site) -> None:
    count = len(analysis.berthings)
    print(f"{analysis.recording}, berth {analysis.berth}: {count or 'no'} berthing{'s' * (count > 1)}\n")
    for berthing in analysis.berthings:
        _print_berthing(berthing, site)


def _print_berthing(berthing: Berthing, site: Site) -> None:
    vessel = (berthing.call and berthing.call.vessel) or "Unnamed ship"
    when = berthing.time.astimezone(site.zone).isoformat(" ", "seconds")
    print(
        f"{vessel}{' (simulated)' * (berthing.origin == 'simulated')}, {when}: {_VERDICTS[berthing.verdict]}"
    )
    for flag in berthing.flags:
        print(f"  Note: {flag}")
    for number, impact in enumerate(berthing.impacts, 1):
        when = impact.time.astimezone(site.zone).strftime("%H:%M:%S")
        place = impact.fender or "an unknown fender"
        print(f"\nImpact {number} at {when} on {place}{' (doubtful)' * impact.doubtful}")
        _print_findings(impact)
        _print_figures(impact)
        _print_landings(impact)
        _print_loads(impact)
    print()


def _print_findings(impact: Impact) -> None:
    for over in impact.exceedances:
        unit, place = _UNITS[over.limit], f" at {over.fender}" if over.fender else ""
        name = over.limit.replace("_", " ")
        allowed = f"{over.allowed:g}{unit}"
        against = (
            f"where {allowed} is allowed" if abs(over.value) > over.allowed else f"at its rating of {allowed}"
        )
        value = f"{over.value:.4g}" if abs(over.value) < 1000 else f"{over.value:.0f}"
        print(f"  EXCEEDED: {name}{place}, {value}{unit} {against}")
    if impact.undecided:
        print(f"  Undecided: {', '.join(impact.undecided).replace('_', ' ')}")
    for flag in impact.flags:
        print(f"  Note: {flag}")


def _print_figures(impact: Impact) -> None:
    shown = (key for key in _FIGURES if getattr(impact, key) or key not in _WHERE_KNOWN)
    rows = [(_FIGURES[key], *_rounded(getattr(impact, key))) for key in shown]
    others = {"the Saldanha study's equation": impact.added_mass_saldanha}
    others |= {_FORMULAS.get(key, key.title()): value for key, value in impact.added_mass_formulas.items()}
    rows += [(f"  by {name}", f"{value:.2f}", "") for name, value in others.items() if value is not None]
    print_table(["Quantity", "Value", "95 % interval"], rows)


def _print_landings(impact: Impact) -> None:
    too_fast = {over.fender for over in impact.exceedances if over.limit == "velocity"}
    landings = sorted((load.landing_time, load.fender, load) for load in impact.fenders if load.landing_time)
    rows = [
        [
            fender,
            f"{max((time - impact.time).total_seconds(), 0):.1f}",
            *_rounded(load.velocity_m_s),
            "EXCEEDED" * (fender in too_fast),
        ]
        for time, fender, load in landings
    ]
    if len(rows) > 1 or (landings and landings[0][0] - impact.time > _SAME_LANDING):
        print_table(["Landing on", "After the first touch, s", "Velocity, m/s", "95 % interval", ""], rows)


def _print_loads(impact: Impact) -> None:
    flexible = any(load.support_deflection_m for load in impact.fenders)
    shown = _LOADS | {"support_deflection_m": "Support's deflection, m"} if flexible else _LOADS
    rows = []
    for load in impact.fenders:
        figures = (_rounded(getattr(load, key)) for key in shown)
        share = _UNKNOWN if load.energy_share is None else f"{100 * load.energy_share:.0f} %"
        rows.append(
            [load.fender, *(f"{value} ({span})" if span else value for value, span in figures), share]
        )
    if rows:
        print_table(["Fender", *shown.values(), "Of rated energy"], rows)


def _rounded(figure: Quantity | None) -> tuple[str, str]:
    """The value and its interval, to as many digits as the interval warrants."""
    if figure is None or figure.low is None or figure.high is None:
        return _UNKNOWN, ""
    digits = max(1 - floor(log10(max(figure.high - figure.low, 1e-4) / 2)), 0)
    return f"{figure.value:.{digits}f}", f"{figure.low:.{digits}f} to {figure.high:.{digits}f}"
