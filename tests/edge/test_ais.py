import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyais import encode_dict

from berthwatch.model.call import Call
from berthwatch.model.wiring import AisSettings
from berthwatch.sensors.ais import ShipReport, ais_decoder
from berthwatch.sensors.arrivals import LEASE_US, MINUTE_US, Arrivals
from berthwatch.sensors.nmea import sentence

# Chainage runs east along the equator, and the water lies to the north.
EQUATOR = AisSettings(port="COM1", latitude_deg=0, longitude_deg=10, bearing_deg=90)
CARRIER = ShipReport(1, name="ORE QUEEN", ship_type=70, draught_m=10.0, hull_m=(250, 40, 15, 30))
STATIC = {"type": 5, "mmsi": 1, "shipname": "ORE QUEEN", "ship_type": 70, "draught": 10}
STATIC |= {"to_bow": 250, "to_stern": 40, "to_port": 15, "to_starboard": 30}


def decoded(*lines):
    decoder = ais_decoder()
    found = decoder.feed("\r\n".join(lines).encode()) + decoder.finish()
    return [report for report, _ in found], dict(decoder.rejects)


def at(chainage_m, off_m, heading_deg=90, speed_kn=0.3, mmsi=1):
    return ShipReport(mmsi, off_m / 110_574.3, 10 + chainage_m / 111_319.5, speed_kn, heading_deg)


def approach(chainage_m=250, last_off_m=30, **keys):
    return [at(chainage_m, off_m, **keys) for off_m in [*range(200, last_off_m, -10), *[last_off_m] * 5]]


def stays(berth, reports, settings=EQUATOR, period_us=10**7):
    arrivals = Arrivals(berth, settings)
    return [stay for step, report in enumerate(reports) for stay in arrivals.take(step * period_us, report)]


@pytest.fixture
def berth(site):
    return site.berths[0]


def test_parts_are_assembled_whatever_comes_between():
    first, second = encode_dict(STATIC, sentence_type="VDM", seq_id=1)
    other = encode_dict(STATIC | {"mmsi": 2}, sentence_type="VDM", seq_id=2)
    reports, rejects = decoded(first, "$SDDPT,1.3,*7B", other[0], second, other[1])
    assert (reports[0], reports[1].mmsi, rejects) == (CARRIER, 2, {})
    assert decoded(second) == ([], {"missing_part": 1})


def test_not_available_is_none_and_a_bad_checksum_is_rejected():
    unknown = {"type": 1, "mmsi": 1, "lat": 91, "lon": 181, "heading": 511, "speed": 102.3}
    [line] = encode_dict(unknown, sentence_type="VDM")
    assert decoded(line) == ([ShipReport(1)], {})
    assert decoded(line.replace(",A,", ",B,")) == ([], {"bad_checksum": 1})


@given(st.sampled_from("1235BCH"), st.text("0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVW`abcdefw", max_size=75))
def test_any_payload_is_a_report_or_a_reject(kind, payload):
    reports, rejects = decoded(sentence(f"AIVDM,1,1,,A,{kind}{payload},0"))
    assert len(reports) + sum(rejects.values()) == 1


@pytest.mark.parametrize(
    ("log", "count", "rejects"),
    [
        ("amsa_ais_sydney_ferries_filtered.nmea", 392, {}),
        ("amsa_exact-earth-with-tag-block.nmea", 199, {}),
        ("pyais_nmea_data_sample.txt", 764, {"malformed": 100}),
    ],
)
def test_real_logs(shared, log, count, rejects):
    reports, found_rejects = decoded((shared / "logs" / log).read_text())
    assert (len(reports), found_rejects) == (count, rejects)


def test_a_real_ferry_comes_alongside(shared, berth):
    reports, _ = decoded((shared / "logs/amsa_ais_sydney_ferries_filtered.nmea").read_text())
    # A wharf laid along her starboard side where she came to rest.
    wharf = AisSettings(
        port="COM1", latitude_deg=-33.8606, longitude_deg=151.21079, chainage_m=474, bearing_deg=188
    )
    found = [stay.call for stay in stays(berth, reports, wharf, 10**6) if stay.call.mmsi == 503345300]
    assert found[-1] == Call(
        vessel="FISHBURN",
        mmsi=503345300,
        length_m=25,
        beam_m=10,
        side_to="starboard",
        bow_chainage_m=found[-1].bow_chainage_m,
    )
    assert found[-1].bow_chainage_m == pytest.approx(474 + 8, abs=3)


def test_without_a_reference_point_the_size_is_kept_and_the_place_unknown(berth):
    no_antenna = STATIC | {"to_bow": 0, "to_stern": 290, "to_port": 0, "to_starboard": 45}
    [report], _ = decoded(*encode_dict(no_antenna, sentence_type="VDM"))
    call = stays(berth, [CARRIER, report, *approach()])[-1].call
    assert (call.length_m, call.beam_m, call.side_to, call.bow_chainage_m) == (290, 45, "starboard", None)


def test_the_ship_coming_alongside_fills_in_the_call(berth):
    found = stays(berth, [CARRIER, *approach()])
    assert found[-1].call == Call(
        vessel="ORE QUEEN",
        mmsi=1,
        length_m=290,
        beam_m=45,
        draught_m=10,
        displacement_t=99_100,
        displacement_estimated=True,
        side_to="starboard",
        bow_chainage_m=500,
    )
    assert len({stay.start_us for stay in found}) == 1


@pytest.mark.parametrize(
    ("water_side", "heading_deg", "chainage_m", "side_to", "bow_m"),
    [("left", 270, 460, "port", 210), ("right", 90, 250, "port", 500), ("right", 270, 460, "starboard", 210)],
)
def test_either_side_to_on_either_side_of_a_jetty(berth, water_side, heading_deg, chainage_m, side_to, bow_m):
    fixes = [at(chainage_m, 30 if water_side == "left" else -30, heading_deg)] * 5
    call = stays(berth.model_copy(update={"water_side": water_side}), [CARRIER, *fixes])[-1].call
    assert (call.side_to, call.bow_chainage_m) == (side_to, bow_m)


def test_without_a_heading_the_side_and_bow_are_unknown(berth):
    call = stays(berth, [*approach(heading_deg=None), CARRIER])[-1].call
    assert (call.length_m, call.side_to, call.bow_chainage_m) == (290, None, None)


@pytest.mark.parametrize(
    "reports",
    [
        [*[at(250, 900)] * 5, at(250, 30), *[at(250, 900)] * 5],
        [at(chainage_m, 60, speed_kn=8) for chainage_m in range(0, 700, 40)],
        [at(250, -60)] * 9,
        approach(chainage_m=700),
        [ShipReport(2, ship_type=52, hull_m=(10, 20, 5, 5)), *approach(350, 8, mmsi=2)],
    ],
    ids=["one stray position", "passing", "behind the jetty", "the next berth", "a tug"],
)
def test_no_call(berth, reports):
    assert stays(berth, [CARRIER, *reports]) == []


@pytest.mark.parametrize("stray", [at(9000, 9000), at(280, 5), at(460, 30, heading_deg=270)])
def test_one_stray_position_changes_nothing_for_a_ship_alongside(berth, stray):
    moored = [CARRIER, *approach()]
    assert stays(berth, [*moored, stray, *moored[-5:]]) == stays(berth, moored)


def test_a_barge_or_a_new_draught_changes_nothing(berth):
    moored = [CARRIER, *approach()]
    later = [ShipReport(2, ship_type=80, hull_m=(40, 20, 5, 5)), *approach(350, 8, mmsi=2)]
    assert stays(berth, [*moored, *later, ShipReport(1, draught_m=18.0)]) == stays(berth, moored)


def test_a_boat_that_was_there_first_gives_way(berth):
    found = stays(berth, [*approach(350, 8, mmsi=2), CARRIER, *approach()])
    boat, ship = ([stay for stay in found if stay.call.mmsi == mmsi][-1] for mmsi in (2, 1))
    assert boat.end_us <= ship.start_us < ship.end_us


def test_the_call_lasts_from_arrival_until_the_ship_leaves(berth):
    reports = [CARRIER, *approach(), *[at(250, 30)] * 200, *[at(250, 500, speed_kn=4)] * 3]
    found = stays(berth, reports, period_us=3 * MINUTE_US)
    assert len({stay.start_us for stay in found}) == 1
    assert found[-2].end_us > found[-1].end_us == (len(reports) - 1) * 3 * MINUTE_US


def test_a_ship_no_longer_heard_is_let_go(berth):
    arrivals = Arrivals(berth, EQUATOR)
    assert [stay for report in approach(350, 10) for stay in arrivals.take(0, report)][-1].end_us == LEASE_US
    assert [stay.end_us for stay in arrivals.review(31 * MINUTE_US)] == [31 * MINUTE_US]


@given(
    st.tuples(st.integers(1, 511), st.integers(0, 511), st.integers(1, 63), st.integers(0, 63)),
    st.integers(0, 255),
)
def test_no_particulars_make_an_impossible_call(site, hull_m, draught_dm):
    static = ShipReport(1, hull_m=hull_m, draught_m=draught_dm / 10 or None)
    call = stays(site.berths[0], [static, *[at(350, 10, heading_deg=None)] * 3])[-1].call
    assert (call.beam_m or 0) <= (call.length_m or math.inf)
