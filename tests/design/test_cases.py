"""Case files and the design commands."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from berthwatch.files.site import load_site
from berthwatch.files.toml import read_toml
from berthwatch.model.errors import InputError
from berthwatch.processing.design.case import DesignCase, work
from berthwatch.processing.fenders import FenderCurve
from tests.fixtures.design_cases import CASES, failures

FERRY = "--displacement-t 940 --length-m 65 --beam-m 12 --draught-m 2 --velocity-m-s 0.3".split()
BUFFERS = [
    {
        "kind": "spring",
        "wire_diameter_m": 0.06,
        "coil_radius_m": 0.2,
        "coils": 8,
        "travel_m": 0.3,
        "count": 4,
    },
    {"kind": "pile", "length_m": 20, "inertia_m4": 0.02, "area_m2": 0.11, "fibre_m": 0.6},
    {"kind": "torsion-pile", "length_m": 20, "inertia_m4": 0.02, "radius_m": 0.6, "arm_m": 3},
    {"kind": "gravity", "mass_t": 60, "link_m": 3, "travel_m": 1.5},
    {"kind": "shear", "area_m2": 0.5, "thickness_m": 0.4, "shear_stress_kpa": 900, "durometer": 60},
    tomllib.loads((CASES / "torsional-buffer.toml").read_text())["buffer"],
]


def worked(name):
    return work(read_toml(CASES / f"{name}.toml", DesignCase))


def changed(name, part, **changes):
    data = tomllib.loads((CASES / f"{name}.toml").read_text())
    data[part] = {key: value for key, value in (data[part] | changes).items() if value is not None}
    return work(DesignCase.model_validate(data, context={"folder": CASES}))


def test_solid_pier_a1():
    small, large, layout = worked("solid-pier").sheets
    assert (small["eccentricity"], large["eccentricity"]) == approx((0.675, 0.61), abs=0.005)
    assert (small["energy_kj"], large["energy_kj"]) == approx(
        (1.5, 11.4), abs=0.07
    )  # its factors are rounded
    assert large["abnormal_energy_kj"] == approx(17.1, abs=0.1)
    found = [layout[key] for key in ("foot_m", "head_m", "length_m", "spacing_m", "spacing_by_bow_m")]
    assert found == approx([0.15, 3.65, 3.5, 1.2, 4.44], abs=0.005)


def test_ferry_frame_a2():
    working = worked("ferry-frame")
    frame = working.sheets[-1]
    assert (frame["energy_kj"], frame["waling_moment_knm"]) == approx((56.6, 975), rel=0.005)
    assert [check.value for check in frame.checks] == approx([0.24, 1560, 6.1, 450], rel=0.01)
    assert [check.limit for check in frame.checks] == approx([0.3, 1598, 11.1, 457.3], rel=0.002)
    assert working.passed


def test_a_frame_on_a_buffer_that_is_too_stiff_or_too_small():
    def on(force_kn):
        curve = {"deflection_m": [0, 0.05, 0.25], "force_kn": [0, force_kn, force_kn]}
        return failures(changed("ferry-frame", "frame", buffer_readings=None, buffer_curve=curve))

    assert on(500) == []
    assert on(700) == ["Waling's factored moment", "Fender's moment"]
    assert "Buffer's energy" in on(200)


def test_cargo_berth_of_appendix_d_and_its_catalogue():
    working = worked("wg33-cargo-berth")
    large, small, selection = working.sheets
    assert (large["abnormal_energy_kj"], small["abnormal_energy_kj"]) == approx((367.1, 162.3), rel=0.006)
    assert (selection["required_energy_kj"], selection["ship_2_required_energy_kj"]) == approx(
        (436, 188.9), rel=0.006
    )
    assert (selection["ship_1_allowed_reaction_kn"], selection["allowed_reaction_kn"]) == approx(
        (854.7, 827.9), abs=0.05
    )
    assert [(each.name.removeprefix("Example "), each.fails) for each in selection.candidates] == [
        ("1000 medium", []),
        ("1200 soft", []),
        ("900 hard", ["energy"]),
        ("1000 soft", ["energy"]),
        ("1100 soft", ["hull pressure"]),
        ("1000 hard", ["reaction"]),
    ]
    assert working.passed
    assert changed("wg33-cargo-berth", "selection", reaction_limit_kn=500).passed is False


def test_end_on_and_ship_to_ship():
    ferry, pair = worked("end-on-and-ship-to-ship").sheets
    assert ferry["energy_kj"] == approx(0.5 * 11_800 * 0.15**2 * 1.1)
    assert ferry["abnormal_factor"] == 2
    first_t, second_t = 104_000 * (1 + 2 * 13.2 / 36.3), 418_000 * (1 + 2 * 20.1 / 57)
    assert pair["energy_kj"] == approx(0.5 / (1 / first_t + 1 / second_t) * 0.25**2 * 0.5)
    assert pair["stand_off_m"] == 3.7


@pytest.mark.parametrize(
    ("changes", "failed"),
    [
        ({}, None),
        ({"required_energy_kj": 510}, "Energy"),
        ({"required_reaction_kn": 750}, "Energy"),
        ({"tested": 2}, "Samples"),
        ({"cycles_without_cracks": 2999}, "Durability"),
        ({"aged_hardness_rise": 9}, "Hardening"),
        ({"required_energy_kj": 500}, None),
        ({"kind": "pneumatic", "required_energy_kj": 500}, "Energy"),  # guaranteed, so no tolerance
        ({"kind": "pneumatic", "required_energy_kj": 400, "recovery_percent": 97}, "Diameter"),
    ],
)
def test_fender_test(changes, failed):
    found = failures(changed("fender-test", "test", **changes))
    assert [label.split()[0] for label in found] == ([failed] if failed else [])


@pytest.mark.parametrize("buffer", BUFFERS, ids=lambda buffer: buffer["kind"])
def test_a_site_can_use_a_buffer(buffer, berthwatch, tmp_path):
    lines = [f"{key} = {json.dumps(value)}" for key, value in buffer.items() if key != "struck_by"]
    (tmp_path / "case.toml").write_text("\n".join(["[buffer]", *lines]))
    (working,) = berthwatch.json("design", tmp_path / "case.toml", "--table", tmp_path / "buffer.csv")
    (tmp_path / "site.toml").write_text(
        'name = "Pier"\ntimezone = "UTC"\nfender_types.b = { kind = "buffer", table = "buffer.csv" }\n'
        'berths = [{ id = "a", water_side = "left", fenders = [{ id = "f", chainage_m = 0, type = "b" }] }]'
    )
    curve = FenderCurve(load_site(tmp_path / "site.toml").fender_types["b"])
    table = working["sheets"][0]["table"]
    assert curve.energy_kj(table["deflection_m"][20]) == approx(table["energy_kj"][20], rel=1e-5)
    assert curve.type.rated_force_kn == approx(max(table["force_kn"]), rel=1e-5)


def test_energy_command(berthwatch):
    contact = "--contact-distance-m", 20, "--contact-angle-deg", 45, "--added-mass", "vasco-costa"
    (found,) = berthwatch.json("design", "energy", *FERRY, *contact)
    assert found.pop("warnings") == []
    assert found == approx({"energy_kj": 37.8, "added_mass": 1.333, "eccentricity": 0.671}, rel=0.002)


def test_a_range_warning_reaches_the_output(berthwatch):
    done = berthwatch("design", "energy", *FERRY, "--water-depth-m", 2.1, "--json")
    assert "0.1 × draught or more" in done.stderr
    assert "0.1 × draught or more" in json.loads(done.stdout)["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--added-mass", "vasco"], "--added-mass: should be a number from 1 to 20, or one of vasco-costa"),
        (["--added-mass", "pianc"], "water_depth_m is needed"),
        (["--draught-m", "nan"], "--draught-m"),
        (["--water-depth-m", "1"], "aground"),
    ],
)
def test_bad_options(berthwatch, options, message):
    assert message in berthwatch.error("design", "energy", *FERRY, *options)


def test_examples_are_copied_and_print_their_working(berthwatch, tmp_path):
    assert berthwatch("design", "examples", tmp_path / "cases").returncode == 0
    for file in CASES.glob("*.toml"):
        assert work(read_toml(tmp_path / "cases" / file.name, DesignCase)).passed is not False, file
    done = berthwatch("design", tmp_path / "cases" / "wg33-cargo-berth.toml")
    assert "1 + π D / (2 Cb B)" in done.stdout
    assert "fails on hull pressure" in done.stdout
    assert "exists" in berthwatch.error("design", "examples", tmp_path / "cases")


def test_a_catalogue_from_a_spreadsheet_in_which_nothing_passes(berthwatch, tmp_path):
    (tmp_path / "case.toml").write_bytes((CASES / "wg33-cargo-berth.toml").read_bytes())
    (tmp_path / "catalogue.csv").write_text(
        "Name;Energy kJ;Reaction kN\nKegel;1,250;800\n", encoding="utf-16"
    )
    done = berthwatch("design", "--strict", tmp_path / "case.toml", "--read-as", "decimal=comma", "--json")
    assert done.returncode == 3
    assert json.loads(done.stdout)["sheets"][-1]["candidates"][0]["energy_kj"] == 1.25
    assert "hull pressure is not checked" in done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to work"),
        (
            "[[ships]]\ndisplacment_t = 5",
            "ships[0]: unknown key 'displacment_t'; did you mean 'displacement_t'?",
        ),
        ("[[ships]]\ndisplacement_t = 5\nvelocity_m_s = 0.1", "ships[0]: draught_m is needed"),
    ],
)
def test_a_bad_case_names_the_file_and_the_place(berthwatch, tmp_path, text, message):
    (tmp_path / "case.toml").write_text(text)
    error = berthwatch.error("design", tmp_path / "case.toml")
    assert "case.toml: " in error
    assert message in error


def test_ship_command(berthwatch):
    (ship,) = berthwatch.json("design", "ship", "bulk-carrier", "--tonnage", 150_000, "--confidence", 75)
    assert (ship["displacement_t"], ship["draught_m"]) == (173_000, 17.1)
    assert "did you mean 'tanker'" in berthwatch.error("design", "ship", "tankers", "--tonnage", 1000)


def numbers_in(data):
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif isinstance(value, int | float):
            yield data, key


SEEDS = [
    json.dumps(read_toml(file, DesignCase).model_dump(exclude_unset=True))
    for file in sorted(CASES.glob("*.toml"))
]
SEEDS += [json.dumps({"buffer": buffer}) for buffer in BUFFERS]
SEEDS += [
    json.dumps(
        {
            "ships": [
                {
                    "type": "tanker",
                    "tonnage": 5e4,
                    "displacement_t": 6e4,
                    "length_m": 200,
                    "draught_m": 12,
                    "water_depth_m": 15,
                    "conditions": "moderate",
                    "contact_distance_m": 50,
                    "added_mass": name,
                }
            ]
        }
    )
    for name in ("ueda", "pianc")
]
EXTREMES = [0, -1, 1e-300, 1e-10, 1e-4, 0.001, 0.01, 0.1, 1, 5, 10, 45, 90, 1000, 1e6, 1e9, 1e300]


@settings(max_examples=800)
@given(st.sampled_from(SEEDS), st.data())
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_finite_figures_or_a_clear_error(seed, data):
    case = json.loads(seed)
    for holder, key in data.draw(st.lists(st.sampled_from(list(numbers_in(case))), min_size=1, max_size=4)):
        holder[key] = data.draw(st.sampled_from(EXTREMES))
    try:
        given_case = DesignCase.model_validate(case)
    except ValidationError:
        return
    try:
        working = work(given_case)
    except InputError:
        return
    assert json.dumps(working.model_dump(), allow_nan=False)
