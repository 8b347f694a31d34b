import io
import re
from datetime import timedelta
from html import unescape

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from pypdf import PdfReader

from berthwatch.dashboards.reports import pdf
from berthwatch.dashboards.reports.document import Document, Facts, Section
from berthwatch.model.live import Alert
from berthwatch.model.readings import Series
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.limits import judge
from berthwatch.service.history import import_saldanha
from berthwatch.store.alerts import save_alerts
from berthwatch.store.berthings import save_berthings
from berthwatch.store.intake import save_readings
from berthwatch.store.site_history import remember_settings


def texts(port, subject, **params):
    """The words of the page and of the PDF."""
    page = unescape(re.sub(r"<[^>]+>", " ", port.get(f"/{subject}/report", **params).text))
    pdf = PdfReader(io.BytesIO(port.get(f"/api/v1/{subject}/report.pdf", **params).content))
    return [" ".join(text.split()) for text in (page, " ".join(each.extract_text() for each in pdf.pages))]


def measured(site, base, vessel="Ørsted", **changes):
    berth, call = site.berths[0], base.call.model_copy(update={"vessel": vessel, "deadweight_t": 200_000})
    energy = Quantity(value=900, low=800, high=1000)
    impact = Impact(
        time=base.time,
        fender="C12",
        velocity_m_s=Quantity(value=0.1204, low=0.118, high=0.123),
        angle_deg=Quantity(value=-2.8, low=-3, high=-2.6),
        energy_kj=energy,
        fenders=(FenderLoad(fender="C12", energy_kj=energy),),
        flags=("One sounder fell silent.",),
    )
    impacts = (judge(site, berth, impact, call),)
    return base.model_copy(
        update={"call": call, "impacts": impacts, "site_digest": site.digest(berth), **changes}
    )


def test_a_berthing_report_as_a_page_and_a_pdf(empty_port, site, past):
    time_s = past[0].time.timestamp() + np.arange(-300.0, 301)
    echoes = np.where(np.arange(601) < 60, np.nan, 7.9 + np.abs(time_s - time_s[300]) / 10)
    readings = {"range-C8": Series(time_s, echoes), "pressure-C12": Series(time_s, np.full(601, 75.0))}
    save_readings(empty_port.conn, "ore-east", readings)
    save_berthings(empty_port.conn, [measured(site, past[0])])
    alert = Alert(
        id="a", berth="ore-east", kind="velocity", level="alarm", message="Too fast", raised=past[0].time
    )
    save_alerts(empty_port.conn, [alert])
    for text in texts(empty_port, "berthings/1"):
        for words in (
            "Ørsted at ore-east, 2016-01-04 02:00:00 (UTC+02:00)",
            "velocity 0.1204 m/s on C12, allowed 0.1200 m/s (by less than the measurement's uncertainty)",
            "Velocity (m/s) 0.120 0.118 to 0.123 0.120 EXCEEDED",
            "Angle (°) −2.80 −3.00 to −2.60 ±2.90 undecided",
            "whether these limits were kept: angle, deflection, hull pressure",
            "900 (800 to 1 000)",
            f"Wind {past[0].weather.wind_speed_m_s} m/s",
            "One sounder fell silent.",
            "range-C8 601 10 % 60.0 range-C11 0 – 600.0",
            "Each fender's pressure",
            "alarm Too fast",
            "Method made up",
        ):
            assert words in text
    assert "velocity alarm 1 1" in texts(empty_port, "berths/ore-east")[1]

    plot = empty_port.get("/api/v1/readings.svg", sensor="range-C8", to="2016-01-10").text
    assert "range-C8 (m)" in plot
    assert "No readings" not in plot
    assert "No readings" in empty_port.get("/api/v1/readings.svg", sensor="range-C8").text
    assert empty_port.http.get("/api/v1/readings.svg?sensor=nothing").status_code == 404


def test_a_report_shows_the_limits_of_its_own_time(empty_port, site, past):
    berth = site.berths[0]
    berth = berth.model_copy(update={"limits": berth.limits.model_copy(update={"angle_deg": 5.0})})
    then = site.model_copy(update={"berths": (berth,)})
    save_berthings(empty_port.conn, [measured(then, past[0])])
    page = texts(empty_port, "berthings/1")[0]
    assert "not on record" in page
    assert "±" not in page
    remember_settings(empty_port.conn, then, berth, "test")
    assert "±5.00 kept" in texts(empty_port, "berthings/1")[0]


def test_names_stay_text(empty_port, site, past):
    name = "<b>$x^$ **{nb}** Жук ش"
    hostile = [
        each.model_copy(update={"call": each.call.model_copy(update={"pilot": name})}) for each in past[:3]
    ]
    save_berthings(empty_port.conn, [measured(site, past[0], name), *hostile])
    page, pdf = texts(empty_port, "berthings/1")
    assert name in page
    assert "<b>$x^$ **{nb}** Жук [U+0634]" in pdf
    assert re.search(r"Page 1 of \d", pdf)
    for path in ("/statistics", "/berthings/1/report", "/berths/ore-east/report"):
        assert "<b>$x" not in empty_port.get(path).text
    disposition = empty_port.get("/api/v1/berthings/1/report.pdf").headers["content-disposition"]
    assert disposition == 'inline; filename="berthing-1.pdf"'


def test_imported_and_simulated_berthings_say_so(empty_port, site, past):
    save_berthings(empty_port.conn, [past[-1]])
    import_saldanha(empty_port.conn, site)
    assert all("SIMULATED" in text for text in texts(empty_port, "berthings/1"))
    ((run_42,),) = empty_port.conn.execute("SELECT id FROM research.berthings WHERE reference LIKE '%42'")
    for text in texts(empty_port, f"berthings/{run_42}"):
        assert "not measured by this system" in text
        assert "angle 7.86°, allowed 2.90°" in text
        assert "These figures are doubtful" in text
        assert "Ship 030 at ore-east, 1984-08-20" in text
        assert "12:00" not in text.split("Report made")[0]  # the study gives no time of day
        assert "uncertainty" not in text


def test_a_chinese_name_is_set_in_a_font_of_the_machine_or_else_by_its_numbers(tmp_path, monkeypatch):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((0, 500)), pen.lineTo((500, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "sea"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder([*glyphs]), font.setupCharacterMap({ord("海"): "sea"}), font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0))), font.setupHorizontalHeader()
    font.setupNameTable({"familyName": "Sea", "styleName": "Regular"}), font.setupOS2(), font.setupPost()
    font.save(tmp_path / "sea.ttf")
    (tmp_path / "broken.ttf").write_text("no font")
    monkeypatch.setattr(pdf.font_manager, "findSystemFonts", lambda: [*map(str, tmp_path.iterdir())])
    monkeypatch.setattr(pdf, "_system_font_with", pdf._system_font_with.__wrapped__)  # past its cache
    document = Document("Report", "海洋", [], [Section("Ship", [Facts({"Name": "海"})])])
    text = PdfReader(io.BytesIO(pdf.as_pdf(document))).pages[0].extract_text()
    assert (text.count("海"), text.count("[U+6D0B]")) == (3, 2)  # the footer repeats the subject


@pytest.mark.parametrize("origin", ["measured", "simulated"])
def test_a_periodic_report(busy_port, past, origin):
    period = {"from": "2018-01-01", "to": "2024-01-01", "origin": origin if origin == "simulated" else ""}
    within = [b for b in past if b.origin == origin and 2018 <= (b.time + timedelta(hours=2)).year < 2024]
    over = [berthing for berthing in within if berthing.verdict == "exceeded"]
    assert over
    for text in texts(busy_port, "berths/ore-east", **period):
        assert "from 2018-01-01 to the end of 2023-12-31" in text
        assert f"Berthings {len(within)} " in text
        assert f"Over a limit {len(over)} " in text
        assert text.count(f" {origin} ") >= len(over) == text.count("Made-up")
        assert ("SIMULATED" in text) == (origin == "simulated")
