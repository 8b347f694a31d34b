"""Putting the dashboards and their data source into Grafana: through its API, or as provisioning files."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from berthwatch.dashboards.grafana.boards import DASHBOARDS
from berthwatch.dashboards.grafana.parts import SOURCE, Json
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.store.read_only_role import ReadOnlyRole

FOLDER_UID, FOLDER_TITLE = "berthwatch", "Berthwatch"
PASSWORD_VARIABLE = "BERTHWATCH_GRAFANA_READER_PASSWORD"


def data_source(reader: ReadOnlyRole) -> Json:
    return SOURCE | {
        "name": "Berthwatch",
        "access": "proxy",
        "url": reader.address,
        "user": reader.user,
        "jsonData": {
            "database": reader.database,
            "sslmode": reader.ssl_mode,
            "postgresVersion": reader.server_version,
            "maxOpenConns": 10,
            "maxIdleConns": 2,
        },
        "secureJsonData": {"password": reader.password},
    }


def write_provisioning(folder: Path, reader: ReadOnlyRole) -> list[Path]:
    """Grafana takes the password from its own environment, so no file holds it. JSON is also YAML."""
    source = data_source(reader._replace(password=f"${PASSWORD_VARIABLE}"))
    boards = folder.absolute() / "dashboards" / "berthwatch"
    provider = {"name": "berthwatch", "type": "file", "folder": FOLDER_TITLE, "folderUid": FOLDER_UID}
    files = {
        folder / "datasources" / "berthwatch.yaml": {"apiVersion": 1, "datasources": [source]},
        folder / "dashboards" / "berthwatch.yaml": {
            "apiVersion": 1,
            "providers": [provider | {"options": {"path": str(boards)}}],
        },
        **{boards / f"{board['uid']}.json": board for board in DASHBOARDS},
    }
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename) from None
    return list(files)


def push(url: str, token: str | None, make_reader: Callable[[], ReadOnlyRole]) -> dict[str, str]:
    """Each dashboard's address, by title.

    `make_reader` may change the role's password, so it is called only once Grafana has accepted the login.
    """
    with _session(url, token) as (grafana, origin):
        if not _exists(grafana.folder.get_folder, FOLDER_UID):
            grafana.folder.create_folder(FOLDER_TITLE, FOLDER_UID)
        if _exists(grafana.datasource.get_datasource_by_uid, SOURCE["uid"]):
            grafana.datasource.update_datasource_by_uid(SOURCE["uid"], data_source(make_reader()))
        else:
            grafana.datasource.create_datasource(data_source(make_reader()))
        addresses = {}
        for board in DASHBOARDS:
            saved = grafana.dashboard.update_dashboard(
                {"dashboard": board, "folderUid": FOLDER_UID, "overwrite": True}
            )
            addresses[board["title"]] = origin + saved["url"]
        _check_source(grafana)
        return addresses


def _check_source(grafana: Any) -> None:
    from grafana_client.client import GrafanaBadInputError

    try:
        grafana.datasource.health(SOURCE["uid"])
    except GrafanaBadInputError as error:
        raise BerthwatchError(
            f"the dashboards are in place, but Grafana cannot read the database ({error.message}); "
            "give the database's address as Grafana sees it with --database-address"
        ) from None


def _exists(get: Callable[[str], Any], uid: str) -> bool:
    from grafana_client.client import GrafanaClientError

    try:
        found = get(uid)
    except GrafanaClientError as error:
        if error.status_code == 404:
            return False
        raise
    if not isinstance(found, dict):
        raise BerthwatchError("what answers at that URL is not Grafana's API")
    return True


@contextmanager
def _session(url: str, token: str | None) -> Iterator[tuple[Any, str]]:
    """The client, and the server's address without any login. Failures become messages for the user."""
    try:
        from grafana_client.api import GrafanaApi
        from grafana_client.client import GrafanaException
    except ImportError:
        raise BerthwatchError("this needs the `grafana` extra: pip install grafana-client") from None
    try:
        parts = urlsplit(url)
        understood = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        understood = False
    if not understood:
        raise InputError("write Grafana's URL as http[s]://[USER:PASSWORD@]HOST[:PORT][/PATH]")
    host = parts.netloc.rpartition("@")[2]
    origin = f"{parts.scheme}://{host}"
    login = (unquote(parts.username or ""), unquote(parts.password)) if parts.password else token
    prefix = f"{parts.path.strip('/')}/".lstrip("/")
    try:
        yield GrafanaApi(login, host, url_path_prefix=prefix, protocol=parts.scheme, timeout=30), origin
    except GrafanaException as error:
        hint = "; set GRAFANA_TOKEN to the token of an Admin service account" * (
            error.status_code in (401, 403)
        )
        raise BerthwatchError(f"Grafana at {origin}: {error.message[:300]}{hint}") from None
    except OSError as error:
        cause = (
            "its certificate is not trusted" if "CERTIFICATE" in str(error).upper() else "it does not answer"
        )
        raise BerthwatchError(f"Grafana at {origin}: {cause}") from None
