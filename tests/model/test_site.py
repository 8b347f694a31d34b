import shutil

import pytest

from berthwatch.files.call import load_call
from berthwatch.files.fender_table import load_fender_table
from berthwatch.files.site import load_site
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError


@pytest.fixture
def edited(tmp_path, site_file):
    def edited(old, new, encoding="utf-8"):
        shutil.copytree(site_file.parent, tmp_path, dirs_exist_ok=True)
        text = site_file.read_text()
        assert old in text
        (tmp_path / "site.toml").write_text(text.replace(old, new, 1), encoding)
        return load_site(tmp_path / "site.toml")

    return edited


def test_the_saldanha_site(site):
    [berth] = site.berths
    assert site.type_of(berth.fender("C12")).rated_energy_kj == 3106.2
    assert (berth.heading("starboard"), berth.heading("port")) == (1, -1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("angle_deg", "angel_deg", r"berths\[0\].limits: unknown key 'angel_deg'; did you mean 'angle_deg'"),
        ("zero_m = 7.9", "zero = 7.9", r"sensors\[0\]: unknown key 'zero'; did you mean 'zero_m'"),
        (", zero_m = 7.9", "", "range sensor 'range-C8' needs zero_m"),
        ("23.0", "-23.0", "water_depth_m: should be greater than 0, not -23.0"),
        ("23.0", "nan", "water_depth_m: should be a finite number"),
        ("23.0", "true", "water_depth_m: should be a number"),
        ("23.0", "23,0", "not valid TOML: .*line 18"),
        ('"left"', '"east"', "water_side: should be 'left' or 'right'"),
        ("Johannesburg", "Johanesburg", "did you mean 'Africa/Johannesburg'"),
        ('type = "small"', 'type = "smal"', "fender 'C9': no fender type 'smal'; did you mean 'small'"),
        ('fender = "C12"', 'fender = "C13"', "sensor 'pressure-C12': .* no fender 'C13'"),
        ('"pressure-C7"', '"Pressure-C6"', "sensor id 'pressure-C6' is used more than once"),
        ('"ore-east"', '"ore/east"', "'ore/east' is not an id"),
        ("fender-small.csv", "absent.csv", "fender_types.small.table: .*absent.csv: no such file"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_cause(edited, old, new, message):
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        edited(old, new)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_site_saved_by_notepad(edited, encoding):
    assert edited('"Saldanha Bay ore', '"Ærø', encoding).name == "Ærø jetty"


def test_the_digest_follows_only_what_results_depend_on(edited, site):
    def digest(site):
        return site.digest(site.berths[0])

    assert digest(
        edited("zero_m = 7.9", 'zero_m = 7.9, port = "/dev/ttyUSB0", format = "nmea-dbt"')
    ) == digest(site)
    assert digest(edited("zero_m = 7.9", "zero_m = 7.91")) != digest(site)
    assert digest(edited('"fender-small.csv"', '"fender-large.csv"')) != digest(site)


@pytest.mark.parametrize(
    ("fender_type", "deadweight_t", "allowed"),
    [
        ("large", 150_000, 0.15),
        ("small", 150_000, 0.12),
        ("large", 150_001, 0.12),
        ("large", 3e5, 0.1),
        ("large", None, 0.1),
    ],
)
def test_the_velocity_limit(site, fender_type, deadweight_t, allowed):
    assert site.berths[0].limits.velocity_m_s(fender_type, deadweight_t) == allowed


def test_a_fender_table_in_any_order_gets_its_energy(tmp_path):
    (path := tmp_path / "fender.csv").write_text("Force (kN);Deflection (m)\n300;1\n0;0\n100;0,5\n100;0,5\n")
    table = load_fender_table(path)
    assert (table.deflection_m, table.energy_kj) == ((0, 0.5, 1), (0, 25, 125))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,0", "at least two rows"),
        ("0.1,10,1\n1,100,50", "line 2: the table must start at zero"),
        ("0,0,0\n1,100,50\n1,110,50", "line 4: deflection_m 1 stands twice"),
        ("0,0,0\n1,-100,50", "line 3: force_kn is negative"),
        ("0,0,0\n1,,50", "line 3: force_kn is empty"),
        ("0,0,0\n1,100,50\n2,100,40", "line 4: energy_kj falls"),
        ("0,0,0\n1,100,5.1", "line 3: energy_kj is 5.1 but the forces add up to 50 kJ"),
    ],
)
def test_a_faulty_fender_table(tmp_path, rows, message):
    (path := tmp_path / "fender.csv").write_text(f"deflection_m,force_kn,energy_kj\n{rows}\n")
    with pytest.raises(InputError, match=message):
        load_fender_table(path)


def test_a_call_survives_being_written(tmp_path):
    call = Call(vessel='Ærø "7" \\ 🚢', length_m=314, side_to="port", mmsi=503345300, simulated=True)
    (path := tmp_path / "call.toml").write_text(call.as_toml(), "utf-8")
    assert load_call(path) == call


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("draft_m = 9", "did you mean 'draught_m'"),
        ("displacement_t = 119121000", "displacement_t: should be less than or equal to 1000000"),
        ("length_m = 50\nbeam_m = 60", "beam_m 60 is more than length_m 50"),
    ],
)
def test_a_faulty_call(tmp_path, text, message):
    (path := tmp_path / "call.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_call(path)


def test_a_call_as_people_type_it(tmp_path):
    (path := tmp_path / "call.toml").write_text('vessel = " Zoe\u0308\xa0II"\nside_to = "Port"', "utf-8")
    assert load_call(path) == Call(vessel="Zo\xeb II", side_to="port")
