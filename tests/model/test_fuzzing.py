import pytest

from berthwatch.files.call import load_call
from berthwatch.files.tables.times import order_of
from berthwatch.model.errors import InputError
from berthwatch.model.time_zones import time_zone
from tests.model.fuzzing import TARGETS, attempt


@pytest.mark.parametrize("target", TARGETS)
def test_mutated_input_gives_a_result_or_a_refusal(target, tmp_path):
    for seed in range(100):
        attempt(target, seed, tmp_path)


def test_a_fraction_in_ten_characters_is_no_compact_time():
    assert order_of(["17000000.5"]) is None


def test_a_zone_of_thousands_of_parts_is_refused():
    with pytest.raises(InputError, match="no time zone 'Europa"):
        time_zone(f"Europ{'a.' * 3000}/Oslo")


@pytest.mark.parametrize(
    "text",
    [
        f"a = {'[' * 5000}{']' * 5000}",
        f"a = {'{a = ' * 100}1{'}' * 100}",
        f"{'a.' * 50_000}a = 1",
        f"[{'a.' * 99}a]",
    ],
    ids=["lists", "inline tables", "dotted key", "table name"],
)
def test_deep_nesting_in_toml_is_refused(tmp_path, text):
    (path := tmp_path / "call.toml").write_text(text)
    with pytest.raises(InputError, match=r"call\.toml: lists or tables are nested more than 30 deep"):
        load_call(path)
