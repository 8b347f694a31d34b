"""The API behind a real nginx."""

import os
import shutil
import ssl
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

from berthwatch.model.errors import BerthwatchError
from berthwatch.model.settings import External
from berthwatch.service.network import free_port, listening
from berthwatch.service.processes import Child
from berthwatch.service.worker import prepare
from tests.fixtures.accounts import PASSWORD
from tests.fixtures.servers import wait_until
from tests.fixtures.web import serving

EXAMPLE = Path(__file__).parents[2] / "deploy" / "nginx" / "berthwatch.conf"
NGINX_ADDRESS = "127.0.0.2"  # not one whose headers are believed by default


@contextmanager
def nginx(folder, port, server):
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip("no nginx")
    paths = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log stderr; events {}\n"
        f"http {{ access_log off; {paths} proxy_bind {NGINX_ADDRESS};\n{server}\n}}"
    )
    child = Child("nginx", [program, "-p", folder, "-c", "nginx.conf"], log=folder / "log")
    child.start()
    try:
        wait_until(lambda: listening(port) or not child.running, "nginx")
        assert child.running, child.log_tail()
        yield
    finally:
        child.stop()


def bare(port, url):
    return f"server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass {url}; proxy_http_version 1.0; }} }}"


def test_without_accounts_a_bare_proxy_makes_nobody_an_administrator(api_url, tmp_path):
    with nginx(tmp_path, port := free_port(), bare(port, api_url)):
        answer = httpx.get(f"http://127.0.0.1:{port}/api/v1/berthings", trust_env=False, timeout=60)
    assert (answer.status_code, "users add" in answer.text) == (403, True)
    assert "anyone who can reach this page is an administrator" in httpx.get(api_url, trust_env=False).text


def test_without_accounts_it_warns_and_will_not_start_behind_a_proxy(settings, caplog):
    prepare(settings, None, check_accounts=True)
    assert "There are no accounts" in caplog.text
    with pytest.raises(BerthwatchError, match="behind a proxy without accounts"):
        prepare(replace(settings, external=External(("10.0.0.0/24",))), None, check_accounts=True)


@pytest.mark.parametrize("setting", ["proxy", "public URL"])
def test_through_the_example_cookies_are_secure_links_are_public_and_events_flow(
    settings, bearer, tls, tmp_path, setting
):
    port = free_port()
    public = f"https://localhost:{port}"
    external = External((NGINX_ADDRESS,)) if setting == "proxy" else External(public_url=f"{public}/")
    server = EXAMPLE.read_text().replace("listen 443", f"listen 127.0.0.1:{port}")
    server = server.replace("/etc/berthwatch", str(tls[0].parent)).replace(":8000", f":{settings.port}")
    trust = ssl.create_default_context(cafile=tls[0])
    with (
        serving(replace(settings, external=external)),
        nginx(tmp_path, port, server),
        httpx.Client(base_url=public, verify=trust, trust_env=False, timeout=60) as browser,
    ):
        assert browser.get("/api/v1/berthings").status_code == 401
        browser.headers["Origin"] = public
        login = browser.post("/login", data={"name": "controller", "password": PASSWORD})
        assert "Secure" in login.headers["set-cookie"]
        link = browser.post("/api/v1/berths/ore-east/pilot-links").json()["url"]
        assert link.startswith(f"{public}/link?key=")
        assert "administrator" not in browser.get("/").text
        with browser.stream("GET", "/api/v1/live") as events:
            assert "event: overview" in events.iter_lines()
