import json
import os
import socket
from pathlib import Path

import pytest

from berthwatch.dashboards.grafana.boards import DASHBOARDS
from berthwatch.dashboards.grafana.install import PASSWORD_VARIABLE
from tests.fixtures.grafana import READER_PASSWORD, TOKEN

BY_UID = {board["uid"]: board for board in DASHBOARDS}


@pytest.fixture
def env(database):
    # The role belongs to the whole server, which other tests may share, so all give it one password.
    return os.environ | {
        "BERTHWATCH_DATABASE": database,
        "GRAFANA_TOKEN": TOKEN,
        PASSWORD_VARIABLE: READER_PASSWORD,
    }


@pytest.fixture
def dead_port():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        yield taken.getsockname()[1]


def test_a_push_can_be_run_again_with_a_token_or_a_password(berthwatch, grafana, env):
    first = berthwatch.json("grafana", "push", grafana.url, env=env)
    grafana.dashboards["berthwatch-berth"] = {"title": "Spoilt"}
    with_login = grafana.url.replace("//", "//admin:p%40ss@") + "/"
    assert berthwatch.json("grafana", "push", with_login, env=env | {"GRAFANA_TOKEN": ""}) == first
    assert [line["url"] for line in first] == [f"{grafana.url}/d/{uid}" for uid in BY_UID]
    assert grafana.dashboards == BY_UID
    assert [source["user"] for source in grafana.sources.values()] == ["berthwatch_grafana"]


def test_failures_are_explained_without_a_password(berthwatch, grafana, env, dead_port):
    def error(*args, **changes):
        return berthwatch.error("grafana", "push", *args, env=env | changes)

    refused = error(grafana.url.replace("//", "//admin:wrong-secret@"))
    assert "GRAFANA_TOKEN" in refused
    assert "wrong-secret" not in refused
    assert not grafana.folders
    assert "does not answer" in error(f"http://127.0.0.1:{dead_port}")
    assert "write Grafana's URL as" in error("127.0.0.1")
    assert "cannot read the database" in error(grafana.url, "--database-address", f"127.0.0.1:{dead_port}")


def test_provisioning_files_hold_the_same_dashboards_and_no_password(berthwatch, env, tmp_path):
    written = berthwatch.json(
        "grafana", "provision", tmp_path, "--database-address", "database:5432", env=env
    )
    assert not any("a reader" in Path(line["file"]).read_text() for line in written)
    (source,) = json.loads((tmp_path / "datasources" / "berthwatch.yaml").read_text())["datasources"]
    assert (source["url"], source["secureJsonData"]) == (
        "database:5432",
        {"password": f"${PASSWORD_VARIABLE}"},
    )
    (provider,) = json.loads((tmp_path / "dashboards" / "berthwatch.yaml").read_text())["providers"]
    assert {
        path.stem: json.loads(path.read_text()) for path in Path(provider["options"]["path"]).iterdir()
    } == BY_UID
    assert PASSWORD_VARIABLE in berthwatch.error(
        "grafana", "provision", tmp_path, env=env | {PASSWORD_VARIABLE: ""}
    )
