import json
import tomllib

import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx  # noqa: PT013
from typer.testing import CliRunner

from berthwatch.cli import app
from berthwatch.model.errors import InputError
from berthwatch.model.site import Berth


def design(*arguments):
    """In this process, where the kernels are already loaded."""
    return CliRunner().invoke(app, ["design", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def case(tmp_path, fitted_once):
    """The example as `design examples` gives it, with one short sea."""
    design("examples", tmp_path / "cases")
    path = tmp_path / "cases" / "moored-ship.toml"
    text = (
        path.read_text()
        .replace("duration_h = 3", "duration_h = 0.2\ndirections = 8")
        .replace("seas = 3", "seas = 1")
    )
    path.write_text(text.replace('kind = "long"', 'kind = "long"\nperiods_s = [30, 70]'))
    return path


def test_the_example_as_it_is_stays_within_its_limits(berthwatch, tmp_path):
    design("examples", tmp_path / "cases")
    (found,) = berthwatch.json(
        "design", "mooring", tmp_path / "cases" / "moored-ship.toml", "--no-rose", "--strict"
    )
    assert (found["passed"], found["warnings"], found["limiting_wind"]) == (True, [], [])
    assert all(
        0 < line["static_load_kn"] < line["peak_load_kn"] < line["limit_kn"] for line in found["lines"]
    )
    assert list(found["motions"]) == ["surge_m", "sway_m", "heave_m", "roll_deg", "pitch_deg", "yaw_deg"]
    assert min(found["motions"].values()) > 0.05


def test_the_printed_limits_are_those_of_the_json_and_fit_a_site_file(case, site):
    found, printed = json.loads(design(case, "--json").stdout), design("mooring", case).stdout
    assert [each["direction_deg"] for each in found["limiting_wind"]] == list(range(0, 360, 45))
    limits = tomllib.loads("[[berths]]\n" + printed[printed.index("[[berths.") :])["berths"][0]
    assert limits["weather_limits"] == found["weather_limits"]
    assert Berth.model_validate(dict(site.berths[0]) | limits).weather_limits[1].level == "alarm"


def test_the_report_and_the_series(case, tmp_path):
    report, series = tmp_path / "study.pdf", tmp_path / "study.csv"
    found = json.loads(design("mooring", case, "--json", "--report", report, "--series", series).stdout)
    pages = PdfReader(report).pages
    text = " ".join(page.extract_text() for page in pages)
    assert sum(len(page.images) for page in pages) >= 2
    for words in ("not been checked against a real ship", "fore-breast-1", "sector_deg", "may be too low"):
        assert words in text
    table = pd.read_csv(series)
    assert table["line_head-1_kn"].max() == approx(found["lines"][0]["peak_load_kn"], rel=0.01)
    assert table["roll_deg"].max() - table["roll_deg"].min() == approx(found["motions"]["roll_deg"], rel=0.01)


def test_strict_exits_when_she_breaks_away(case, tmp_path):
    case.write_text(case.read_text().replace("speed_m_s = 15", "speed_m_s = 70"))
    done = design("mooring", case, "--no-rose", "--strict", "--report", tmp_path / "study.pdf")
    assert done.exit_code == 3
    assert "SHE BREAKS AWAY" in done.stdout


def test_errors_name_the_file_and_the_key(case, berthwatch):
    with pytest.raises(InputError, match=r"must end in \.pdf"):
        design("mooring", case, "--report", case)
    case.write_text(case.read_text().replace("bearing_deg = 0", ""))
    with pytest.raises(InputError, match=r"moored-ship\.toml: berth\.bearing_deg: is missing"):
        design("mooring", case)
    case.with_suffix(".nc").unlink()
    assert "ship.coefficients" in berthwatch.error("design", "mooring", case)


def test_the_route_gives_what_the_command_gives(api, case):
    body = json.loads(design("mooring", case, "--request").stdout)
    assert api.post("/api/v1/design/mooring", json=body).json() == json.loads(
        design("mooring", case, "--json").stdout
    )
    for change, message in [
        (
            {"ship": body["ship"] | {"coefficients": str(case.with_suffix(".nc"))}},
            "a file cannot be named here",
        ),
        (
            {"berth": {"fender_types": {"a": {"kind": "foam", "table": str(case)}}}},
            "may name a table by its path",
        ),
        (
            {"berth": {"id": "ore-east", "bearing_deg": 0}},
            "made for 14 m of water, and with the tide the berth has 24",
        ),
        ({"run": {"directions": 72, "duration_h": 6}}, "too large for a request"),
    ]:
        answer = api.post("/api/v1/design/mooring", json=body | change)
        assert answer.status_code == 422
        assert message in answer.json()["detail"]
