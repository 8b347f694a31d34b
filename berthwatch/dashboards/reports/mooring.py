"""The report of a mooring study."""

from berthwatch import __version__
from berthwatch.dashboards.plots import mooring as plots
from berthwatch.dashboards.reports.document import (
    Block,
    Document,
    Facts,
    Notes,
    Notice,
    Plots,
    ReportTable,
    Section,
)
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.processing.mooring.case import MOTIONS, MooringCase, WaveSystem
from berthwatch.processing.mooring.results import ComparedStay, Limit, MooringStudy, SeaSpread
from berthwatch.processing.mooring.system import MooringSystem

_LIMITS: dict[Limit, str] = {
    "line_load": "the working load of line {}",
    "deflection": "the rated deflection of fender {}",
    "hull_pressure": "the hull pressure at fender {}",
    "reaction": "the total reaction of the fenders",
    "motion": "the limit of {}",
    "keel_clearance": "the water under her keel",
    "broke_away": "she breaks away",
    "diverged": "the run diverges",
}
_UNKNOWN_PEAKS = "Peak loads and motions are unknown."
_SIMULATED = (
    "These figures are simulated, and the method has not been checked against a real ship. "
    "It leaves out passing ships, squalls and winch brakes that slip."
)


def mooring_document(system: MooringSystem, found: MooringStudy, *, printed: bool = False) -> Document:
    """For a terminal (`printed`), it leaves out the plots, the warnings and the limits for the site file."""
    case = system.case
    lines, rose = _lines(found), _rose(found)
    if not printed:
        lines.insert(0, Plots([plots.plan(system, found)]))
        if found.limiting_wind:
            rose.insert(0, Plots([plots.wind_rose(system, found)]))
    sections = [
        Section("The case", [_facts(system)]),
        Section("Lines", lines),
        Section("Fenders", _fenders(case, found)),
        Section("Motions", _motions(case, found)),
        *(_stay(stay, printed) for stay in found.stays),
    ]
    if found.limiting_wind:
        sections += [Section("Limiting wind", rose), Section("For the site file", _proposed(found, printed))]
    if found.warnings and not printed:
        sections.insert(0, Section("Warnings", [Notes(found.warnings)]))
    notices = [_verdict(found), Notice(_SIMULATED, "simulated")]
    return Document("Mooring study", case.title or case.ship.vessel or "An untitled case", notices, sections)


def weather_limits_toml(found: MooringStudy) -> str:
    return "".join(
        f'\n[[berths.weather_limits]]\naction = "{each.action}"\nlevel = "{each.level}"\n'
        f"wind_m_s = {each.wind_m_s:g}\nsector_deg = [{each.sector_deg[0]:g}, {each.sector_deg[1]:g}]\n"
        for each in found.weather_limits
    )


def _limit(limit: Limit, at: str | None) -> str:
    return _LIMITS[limit].format(at.partition("_")[0] if at and limit == "motion" else at)


def _verdict(found: MooringStudy) -> Notice:
    if found.outcome == "diverged":
        cause = "she heaves, rolls or pitches beyond the range of the model"
        return Notice(f"THE RUN DIVERGES: {cause}. {_UNKNOWN_PEAKS}", "alarm")
    if found.outcome == "broke_away":
        return Notice(f"SHE BREAKS AWAY from the berth in this weather. {_UNKNOWN_PEAKS}", "alarm")
    if parted := [line.id for line in found.lines if line.parted]:
        return Notice(f"LINES PART in this weather: {', '.join(parted)}.", "alarm")
    most = found.governing
    used = f"{_share(most.share, 1)} % of {_limit(most.limit, most.at)}"
    if found.passed:
        text = f"In this weather she stays within every limit. The nearest is {used}."
        return Notice(f"{text} Read the warnings.", "caution") if found.warnings else Notice(text, "normal")
    return Notice(f"A LIMIT IS PASSED in this weather: she reaches {used}.", "alarm")


def _share(value: float | None, limit: float) -> str:
    """In per cent. A value just over its limit is never shown as 100."""
    return UNKNOWN if value is None else number(max(100 * value / limit, 101 * (value > limit)))


def _spread(spread: SeaSpread | None, decimals: int = 0) -> str:
    if spread is None or spread.sd is None:
        return UNKNOWN
    return f"{number(spread.mean, decimals)} ± {number(spread.sd, decimals)}"


def _waves(waves: WaveSystem) -> str:
    period = f"{waves.period_s:g}" if waves.period_s else "{:g} to {:g}".format(*waves.periods_s)
    return f"{waves.kind}, {waves.height_m:g} m and {period} s from {waves.from_deg:g}°"


def _facts(system: MooringSystem) -> Facts:
    case = system.case
    ship, wind, current, tide = case.ship, case.wind, case.current, case.tide
    size = f"{ship.length_m:g} × {ship.beam_m:g} × {ship.draught_m:g} m"
    gusts = f"turbulence {wind.turbulence:g}" if wind.turbulence else "steady"
    rising = f" and {tide.rise_m_h:+g} m/h" if tide.rise_m_h else ""
    tended = "" if tide.tended_at_m is None else f"; lines tended at {tide.tended_at_m:g} m"
    return Facts(
        {
            "Ship": f"{number(ship.displacement_t)} t, {size}",
            "Lying": f"{ship.side_to} side to, heading {system.heading_deg:g}°",
            "Wind": f"{wind.speed_m_s:g} m/s from {wind.from_deg:g}°, {gusts}" if wind.speed_m_s else "calm",
            "Current": f"{current.speed_m_s:g} m/s from {current.from_deg:g}°"
            if current.speed_m_s
            else "none",
            "Waves": "; ".join(map(_waves, case.waves)) or "none",
            "Tide": f"{tide.level_m:g} m{rising}, in {system.depth_m:g} m of water{tended}",
            "Seas": f"{case.run.seas} × {case.run.duration_h:g} h, seed {case.run.seed}",
            "Software": f"Berthwatch {__version__}",
        }
    )


def _lines(found: MooringStudy) -> list[Block]:
    rows = [
        [
            str(index),
            line.id + " (parts)" * line.parted,
            number(line.static_load_kn),
            number(line.peak_load_kn),
            _spread(line.peak_spread_kn),
            number(line.limit_kn),
            _share(line.peak_load_kn, line.limit_kn),
        ]
        for index, line in enumerate(found.lines, start=1)
    ]
    head = ["No.", "Line", "Static (kN)", "Peak (kN)", "Over the seas (kN)", "Limit (kN)", "Used (%)"]
    over = [
        row for row, line in enumerate(found.lines) if line.parted or (line.peak_load_kn or 0) > line.limit_kn
    ]
    note = (
        "A peak is the highest of all seas. Beside it are the mean and standard deviation of each sea's peak."
    )
    return [ReportTable(head, rows, (0, 1), over), note]


def _fenders(case: MooringCase, found: MooringStudy) -> list[Block]:
    allowed_kpa, allowed_kn = case.berth.hull_pressure_kpa, case.berth.reaction_kn
    rows = [
        [
            fender.id,
            number(fender.static_load_kn),
            number(fender.peak_load_kn),
            _spread(fender.peak_spread_kn),
            number(fender.rated_load_kn),
            number(fender.peak_deflection_m, 2),
            _share(fender.peak_deflection_m, fender.rated_deflection_m),
            number(fender.peak_hull_pressure_kpa),
        ]
        for fender in found.fenders
    ]
    head = ["Fender", "Static (kN)", "Peak (kN)", "Over the seas (kN)", "Rated (kN)", "Deflection (m)"]
    over = [
        row
        for row, fender in enumerate(found.fenders)
        if (fender.peak_deflection_m or 0) > fender.rated_deflection_m
        or (allowed_kpa and (fender.peak_hull_pressure_kpa or 0) > allowed_kpa)
    ]
    notes = []
    if found.peak_reaction_kn is not None:
        limit = f", of {number(allowed_kn)} kN allowed" if allowed_kn else ""
        notes.append(f"Together they push with at most {number(found.peak_reaction_kn)} kN{limit}.")
    if allowed_kpa:
        notes.append(f"The limit of hull pressure is {allowed_kpa:g} kPa.")
    touching = {fender.id for fender in found.fenders}
    if unused := [fender.id for fender in case.berth.fenders if fender.id not in touching]:
        notes.append(f"Beyond her flat side, and not counted: {', '.join(unused)}.")
    return [ReportTable([*head, "Of rated (%)", "Hull pressure (kPa)"], rows, alarms=over), " ".join(notes)]


def _motions(case: MooringCase, found: MooringStudy) -> list[Block]:
    rows, over = [], []
    for row, key in enumerate(MOTIONS):
        name, _, unit = key.partition("_")
        size, allowed = getattr(found.motions, key), getattr(case.motion_limits, key)
        label, offset = f"{name.title()} ({unit.replace('deg', '°')})", getattr(found.static_offset, key)
        spread = _spread(found.motion_spread.get(key), 2)
        rows.append([label, number(offset, 2), number(size, 2), spread, number(allowed, 2)])
        if size and allowed and size > allowed:
            over.append(row)
    return [
        ReportTable(["Motion", "Static offset", "Peak to peak", "Over the seas", "Limit"], rows, alarms=over)
    ]


def _stay(stay: ComparedStay, printed: bool) -> Section:
    keys = "measured_mean_kn", "predicted_mean_kn", "measured_peak_kn", "predicted_peak_kn", "rms_error_kn"
    rows = [
        [line.id, line.sensor or UNKNOWN, *(number(getattr(line, key)) for key in keys)]
        for line in stay.lines
    ]
    head = ["Line", "Sensor", "Mean (kN)", "Predicted", "Peak (kN)", "Predicted", "RMS error of means"]
    blocks: list[Block] = [
        ReportTable(head, rows, (0, 1)),
        f"From {len(stay.periods)} periods of ten minutes, each in its measured wind and tide. "
        "The pretensions, the waves, the current and her draught are those of the case.",
    ]
    if stay.periods and not printed:
        blocks.insert(0, Plots([plots.compared_loads(stay)]))
    kind = "simulated" if stay.origin == "simulated" else "recorded"
    return Section(f"The {kind} stay from {stay.start:%Y-%m-%d %H:%M %Z}", blocks)


def _rose(found: MooringStudy) -> list[Block]:
    rows = [
        [
            f"{each.direction_deg:g}",
            number(each.wind_m_s, 1),
            _limit(each.limit, each.at) if each.limit else "none, up to the strongest wind tried",
        ]
        for each in found.limiting_wind
    ]
    note = "The waves, the current and the tide stay as in the case, whatever the wind."
    return [ReportTable(["From (°)", "Mean wind (m/s)", "First limit"], rows, (2,)), note]


def _proposed(found: MooringStudy, printed: bool) -> list[Block]:
    if not found.weather_limits:
        return ["No wind limit is proposed, since she passes a limit with little or no wind."]
    note = "These hold for this ship, these lines and this sea. The actions are suggestions."
    if printed:
        return [f"Put these under the berth. {note}"]
    rows = [
        [each.action, each.level, f"{each.wind_m_s:g}", "[{:g}, {:g}]".format(*each.sector_deg)]
        for each in found.weather_limits
    ]
    table = ReportTable(["action", "level", "wind_m_s", "sector_deg"], rows, (0, 1))
    return [f"Each row is a table of [[berths.weather_limits]]. {note}", table]
