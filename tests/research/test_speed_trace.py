"""The speed trace in a berthing's report."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

from berthwatch.dashboards.plots.speed import speed_trace


def test_the_trace_leads_to_the_measured_velocity(fast_ship):
    axes = Figure().add_subplot()
    speed_trace(fast_ship.berthing, fast_ship.states).draw(axes)
    lines = {line.get_label(): line.get_data() for line in axes.lines}
    true_m_s = fast_ship.simulation.impacts[0].velocity_m_s
    assert np.interp(-2, *lines["Bow"]) == pytest.approx(true_m_s, abs=0.015)
    assert np.ravel(lines["Impact"]) == pytest.approx([0, true_m_s], abs=0.005)
    assert "Allowed" in lines


def test_there_is_none_where_no_ship_was_tracked(fast_ship):
    assert speed_trace(fast_ship.berthing, []) is None
    assert speed_trace(fast_ship.berthing, fast_ship.states[:1]) is None


def test_the_pdf_has_it(fast_ship, api, conn):
    pdf = api.get(f"/api/v1/berthings/{fast_ship.store(conn)}/report.pdf").content
    assert "Speed towards the berth" in " ".join(
        each.extract_text() for each in PdfReader(io.BytesIO(pdf)).pages
    )
