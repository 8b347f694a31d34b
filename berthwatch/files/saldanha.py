"""The 25 complete runs of the Saldanha Bay study (Haldenwang 1987), with the figures as published."""

from datetime import UTC, datetime, timedelta
from math import degrees

from berthwatch.files.history import Figures, past_berthing
from berthwatch.files.tables import Dialect, Row, open_table
from berthwatch.model.bundled import SALDANHA
from berthwatch.model.call import Call
from berthwatch.model.flags import NO_TIME_OF_DAY, Flag
from berthwatch.model.results import Berthing, Weather
from berthwatch.model.site import Berth

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
# The study counts arrivals above this displacement as partly loaded, and the rest as in ballast (7.1).
_BALLAST_UP_TO_T = 160_000
# The small fender at C11 changed places with the large one at C13 in August 1984.
# The site file shows the berth before that.
_SWAPPED_BY = datetime(1984, 9, 1, tzinfo=UTC)
_OUTLIER = "42"


def saldanha_runs(berth: Berth) -> list[Berthing]:
    """Not yet judged against the limits. The velocity is the study's representative one (equation 4.9)."""
    calls, published = _by_run("calls.csv"), _by_run("published.csv")
    return [
        _run(berth, run, calls[run], sheet, published[run]) for run, sheet in _by_run("worksheet.csv").items()
    ]


def _by_run(name: str) -> dict[str, Row]:
    with open_table(SALDANHA / name, ["run"], dialect=Dialect(timezone="Africa/Johannesburg")) as table:
        return {row.text("run") or "": row for row in table}


def _run(berth: Berth, run: str, arrival: Row, sheet: Row, published: Row) -> Berthing:
    day = arrival.time("date")
    assert day is not None
    displacement_t = arrival.required_number("displacement_t")
    call = arrival.record(
        Call,
        vessel=f"Ship {arrival.text('ship_code')}",
        loading="ballast" if displacement_t <= _BALLAST_UP_TO_T else "part",
    )
    wind_from = arrival.text("wind_from")
    weather = arrival.record(
        Weather,
        wind_speed_m_s=round(arrival.required_number("wind_km_h") / 3.6, 1),
        wind_direction_deg=22.5 * _COMPASS.index(wind_from) if wind_from else None,
    )
    figures = published.record(
        Figures,
        velocity_m_s=published.number("representative_velocity_m_s"),
        yaw_rate_deg_s=round(-degrees(published.required_number("w_cg_rad_s")), 4) + 0.0,
    )
    # The bow sounder stood at C11, and the worksheet puts the impact there or one caisson on.
    fender = "C12" if sheet.number("bow_sensor_to_impact_m") else "C11" if day < _SWAPPED_BY else None
    of_fender = (
        "The fender is inferred." if fender else "She probably touched C11, which by then was a large fender."
    )
    flags = [
        Flag("note", "Read by hand from echo traces (Haldenwang 1987)."),
        NO_TIME_OF_DAY,
        Flag("note", of_fender),
    ]
    if run == _OUTLIER:
        flags.append(Flag("note", "The study leaves this run out of its graphs, for its extreme added mass."))
    berthing = past_berthing(
        berth,
        day + timedelta(hours=12),
        call,
        figures,
        weather,
        reference=f"Saldanha run {run}",
        fender=fender,
        flags=flags,
        doubtful=run == _OUTLIER,
    )
    impact = berthing.impacts[0].model_copy(update={"added_mass_saldanha": figures.added_mass})
    return berthing.model_copy(update={"impacts": (impact,)})
