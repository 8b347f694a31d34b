from pathlib import Path

import pytest
from hypothesis import settings

from berthwatch.files.site import load_site
from berthwatch.model.bundled import SALDANHA

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

pytest.register_assert_rewrite("tests.fixtures")
pytest_plugins = [
    f"tests.fixtures.{path.stem}" for path in sorted(Path(__file__).parent.glob("fixtures/*.py"))
]


# Their files take longest, so they start first and no worker is left alone with one at the end.
SLOW_FOLDERS = ("web", "service", "live", "simulation", "docs", "deploy", "analysis", "edge")


def pytest_collection_modifyitems(items):
    ranks = {name: rank for rank, name in enumerate(SLOW_FOLDERS)}
    items.sort(key=lambda item: ranks.get(item.path.parent.name, len(ranks)))


@pytest.fixture(scope="session")
def shared():
    """Public test material that is not the project's to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference recordings and instrument logs in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def site_file():
    return SALDANHA / "site.toml"


@pytest.fixture(scope="session")
def site(site_file):
    return load_site(site_file)
