"""Schemathesis makes requests, valid and not, for every route and page. None may end in a server error."""

import os

import pytest
import schemathesis
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode

from benchmarks.made_up import made_up_berthings
from berthwatch.api.app import ROUTERS, create_app
from berthwatch.model.settings import Settings
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.history import import_saldanha
from berthwatch.service.network import free_port
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import connect

EXAMPLES = int(os.environ.get("BERTHWATCH_FUZZ_EXAMPLES", "8"))
ROUTES = [route for router in ROUTERS for route in router.routes]
OPERATIONS = [
    (method, route.path_format)
    for route in ROUTES
    for method in route.methods
    if not route.path.endswith("/live")
]


@pytest.fixture(scope="module")
def api(site, databases, tmp_path_factory):
    broker = EmbeddedBroker(tmp_path_factory.mktemp("broker"), free_port())
    with broker.running(), databases.migrated() as database, pytest.MonkeyPatch.context() as patch:
        with connect(database) as conn:
            save_berthings(conn, made_up_berthings(site, 2, "measured"))
            import_saldanha(conn, site)
        for route in ROUTES:
            patch.setattr(route, "include_in_schema", True)
        with TestClient(
            create_app(Settings(site, database, broker.url)), base_url="http://127.0.0.1"
        ) as client:
            yield client


@pytest.fixture(scope="module")
def schema(api):
    return schemathesis.openapi.from_dict(api.get("/openapi.json").json())


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_request_ends_in_a_server_error(api, schema, method, path):
    operation = schema[path][method]
    cases = operation.as_strategy() | operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)
    takes_input = operation.query or operation.path_parameters or operation.body
    known = {"berth": "ore-east", "id": 1, "fender": "C12", "sensor": "range-C8"}
    count = iter(range(10**6))

    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(cases if takes_input else operation.as_strategy())
    def ask(case):
        if next(count) % 4 and case.path_parameters:  # or hardly any request would get past a 404
            case.path_parameters |= {key: known[key] for key in known.keys() & case.path_parameters.keys()}
        # Schemathesis's own client fails beside the fork of urllib3 that grafana-client installs.
        request = case.as_transport_kwargs(base_url="http://127.0.0.1")
        parts = {
            key: request[key] for key in ("params", "json", "data", "headers") if request.get(key) is not None
        }
        if isinstance(parts.get("data"), bytes | str):
            parts["content"] = parts.pop("data")
        answer = api.request(method, request["url"], follow_redirects=False, **parts)
        # 503 is the honest answer where no tracker or writer runs.
        assert answer.status_code < 500 or answer.status_code == 503, answer.text

    ask()
