"""Statistics of the stored berthings, for programs and as a page; and a long plot of one sensor."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from berthwatch.api.access import Researcher, Viewer
from berthwatch.api.deps import CurrentSite, Database, connection
from berthwatch.api.rendering import render_gradually
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.record import Id
from berthwatch.model.selection import Period, Selection
from berthwatch.model.site import Site
from berthwatch.model.study import Study
from berthwatch.model.user import User
from berthwatch.store.connection import Connection
from berthwatch.store.readings import bucket_readings

if TYPE_CHECKING:
    from berthwatch.processing.statistics.study import BerthingSample

router = APIRouter(tags=["Research"])

MONTH = timedelta(days=30)


class StudyQuery(Selection):
    doubtful: bool = Field(False, description="Take in berthings whose figures are doubtful.")
    return_period_years: float = Field(50, ge=0.1, le=10_000)
    berthings_per_year: float | None = Field(
        None, ge=0.1, le=1e6, description="By default, as in the sample."
    )

    @property
    def with_default_origin(self) -> Selection:
        """Simulated berthings count only where `origin` asks for them."""
        return self.model_copy(update={"origin": self.origin or ["measured", "imported"]})


class SensorQuery(Period):
    sensor: Id


@router.get("/api/v1/statistics")
def statistics(
    user: Researcher, site: CurrentSite, conn: Database, asked: Annotated[StudyQuery, Query()]
) -> Study:
    """Of measured and imported berthings; simulated ones count only if `origin` names them."""
    return run_study(conn, site, user, asked.placed_in(site.zone))[0]


@router.get("/statistics", include_in_schema=False)
def statistics_page(
    request: Request, user: Researcher, site: CurrentSite, asked: Annotated[StudyQuery, Query()]
) -> Response:
    from berthwatch.dashboards.reports.statistics import statistics_report

    with connection(request) as conn:
        found, sample = run_study(conn, site, user, asked.placed_in(site.zone))
    document = statistics_report(found, sample, ", ".join(asked.berth) or site.name, site.zone)
    given = [(key, value) for key, value in request.query_params.multi_items() if value]
    filters = [
        (key, value) for key, value in given if key in {"from", "to", *Selection.model_fields} - {"origin"}
    ]
    exported = urlencode([*filters, *(("origin", origin) for origin in asked.with_default_origin.origin)])
    links = {"JSON": f"/api/v1/statistics?{urlencode(given)}"} | {
        name: f"/api/v1/exports/berthings.{name.lower()}?{exported}" for name in ("CSV", "xlsx", "Parquet")
    }
    return render_gradually(request, "statistics.html", document=document, links=links)


@router.get(
    "/api/v1/readings.svg", response_class=Response, responses={200: {"content": {"image/svg+xml": {}}}}
)
def readings_plot(
    user: Viewer, site: CurrentSite, conn: Database, asked: Annotated[SensorQuery, Query()]
) -> Response:
    """One sensor's lowest, mean and highest readings; by default, of the last 30 days."""
    from berthwatch.dashboards.plots.traces import long_trace

    sensors = {sensor.id: (berth, sensor) for berth in site.berths for sensor in berth.sensors}
    if asked.sensor not in sensors:
        raise HTTPException(
            404, f"the site has no sensor {asked.sensor!r}{suggestion(asked.sensor, sensors)}"
        )
    berth, sensor = sensors[asked.sensor]
    period = asked.placed_in(site.zone)
    end = period.end or datetime.now(UTC)
    start = period.start or end - MONTH
    if end - start < timedelta(seconds=1):
        raise InputError("`from` must lie a second or more before `to`, which by default is now")
    buckets = bucket_readings(conn, berth.id, sensor.id, start, end)
    return Response(long_trace(sensor, buckets, start, end, site.zone).svg(), media_type="image/svg+xml")


def run_study(conn: Connection, site: Site, user: User, asked: StudyQuery) -> tuple[Study, "BerthingSample"]:
    from berthwatch.processing.statistics.study import COLUMNS, study, take_sample
    from berthwatch.store import frames

    names, simulated = user.sees_pilot_names, 0
    if not asked.origin:
        simulated = frames.count(
            conn, "berthings", asked.model_copy(update={"origin": ["simulated"]}), names=names
        )
    berthings = frames.frame(conn, "berthings", asked.with_default_origin, COLUMNS, names=names)
    sample = take_sample(berthings, site, simulated, doubtful=asked.doubtful)
    with ThreadPoolExecutor(1) as executor:  # the database sums the loads while the distributions are fitted
        fenders = executor.submit(
            frames.fender_histories,
            conn,
            asked.with_default_origin,
            sample.span,
            names=names,
            doubtful=asked.doubtful,
        )
        found = study(sample, site, asked.return_period_years, asked.berthings_per_year)
    return found.model_copy(update={"fenders": tuple(fenders.result())}), sample
