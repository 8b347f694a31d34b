import logging
import re
from datetime import timedelta

import httpx
import pytest
from playwright.sync_api import expect

from berthwatch.store import credentials
from tests.fixtures.accounts import PASSWORD
from tests.fixtures.servers import wait_until

OPEN_TO_ALL = {"/healthz", "/readyz", "/login", "/logout", "/link", "/openapi.json"}


def sign_in(api, name, password=PASSWORD, **form):
    return api.post("/login", data={"name": name, "password": password, **form}, follow_redirects=False)


def every_route(api):
    from berthwatch.api.app import ROUTERS

    for route in (route for router in ROUTERS for route in router.routes if route.path not in OPEN_TO_ALL):
        path = re.sub(r"\{\w+\}", "1", route.path.replace("{berth}", "ore-east"))
        yield from ((method, path) for method in route.methods)


def test_with_accounts_no_route_answers_a_stranger(bearer, api):
    answers = {(method, path): api.request(method, path).status_code for method, path in every_route(api)}
    assert len(answers) > 20
    assert {route: status for route, status in answers.items() if status != 401} == {}


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("GET", "/api/v1/berthings", "viewer pilot controller researcher technician admin"),
        ("GET", "/api/v1/exports/berthings.csv", "controller researcher admin"),
        ("POST", "/api/v1/berths/ore-east/pilot-links", "pilot controller admin"),
        ("GET", "/api/v1/accounts", "admin"),
    ],
)
def test_each_role_has_its_rights(bearer, api, method, path, allowed):
    for role, headers in bearer.items():
        status = api.request(method, path, headers=headers).status_code
        assert status in ((200, 201) if role in allowed.split() else (403,)), role


def test_signing_in_and_out(bearer, api, conn, caplog):
    caplog.set_level(logging.DEBUG)
    page = api.get("/account", headers={"Accept": "text/html"}, follow_redirects=False)
    assert page.headers["location"] == "/login?next=/account"
    assert sign_in(api, "viewer", "a wrong password").status_code == 401
    answer = sign_in(api, " Viewer", next="/account")
    assert answer.headers["location"] == "/account"
    assert "HttpOnly" in answer.headers["set-cookie"]
    secret = api.cookies["berthwatch_session"]
    assert api.get("/account").status_code == 200

    stored = str(conn.execute("SELECT * FROM accounts JOIN credentials ON account = name").fetchall())
    assert [text for text in (PASSWORD, secret) if text in stored + caplog.text] == []

    api.post("/logout")
    assert api.get("/account", headers={"Authorization": f"Bearer {secret}"}).status_code == 401


@pytest.mark.parametrize(
    "target", ["//other.example", "/\\other.example", "https://other.example", "/\t/other"]
)
def test_signing_in_never_leads_elsewhere(bearer, api, target):
    assert sign_in(api, "viewer", next=target).headers["location"] == "/"


def test_guessing_is_slowed_for_that_account_alone(bearer, api):
    assert [sign_in(api, "admin", "a guess").status_code for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(api, "admin").status_code == 429
    assert sign_in(api, "controller").status_code == 303


def test_a_token_works_until_it_is_revoked(bearer, api):
    token = api.post("/api/v1/tokens", json={"label": "notebook"}, headers=bearer["researcher"]).json()
    headers = {"Authorization": f"Bearer {token['secret']}"}
    assert [each["secret"] for each in api.get("/api/v1/tokens", headers=headers).json()] == [None, None]
    assert api.delete(f"/api/v1/tokens/{token['id']}", headers=bearer["viewer"]).status_code == 404
    assert api.delete(f"/api/v1/tokens/{token['id']}", headers=headers).status_code == 204
    assert api.get("/api/v1/tokens", headers=headers).status_code == 401


def test_a_new_password_ends_the_sessions(bearer, api):
    sign_in(api, "pilot")
    assert api.put("/api/v1/password", json={"old": "not this one", "new": "x" * 12}).status_code == 403
    assert "10 to 256" in api.put("/api/v1/password", json={"old": PASSWORD, "new": "short"}).text
    assert api.put("/api/v1/password", json={"old": PASSWORD, "new": "x" * 12}).status_code == 204
    assert api.get("/account").status_code == 401
    assert sign_in(api, "pilot", "x" * 12).status_code == 303


def test_a_pilot_link_opens_one_screen_until_it_expires(bearer, api, conn):
    link = api.post("/api/v1/berths/ore-east/pilot-links", headers=bearer["controller"]).json()
    screen = api.get(link["url"])
    assert (screen.status_code, screen.url.path, screen.url.query) == (200, "/pilot/ore-east", b"")
    for path in ("/", "/pilot/ore-west", "/api/v1/berthings", "/api/v1/tokens"):
        assert api.get(path).status_code == 401, path
    assert api.post("/api/v1/berths/ore-east/pilot-links").status_code == 401

    conn.execute("UPDATE credentials SET expires_at = now() WHERE kind = 'link'")
    assert api.get(link["url"]).status_code == 410
    assert api.get("/pilot/ore-east").status_code == 401


def test_a_live_stream_ends_with_its_session(bearer, api_url, conn):
    secret, session = credentials.issue(conn, "session", "viewer", timedelta(hours=1))
    url, cookies = f"{api_url}/api/v1/live", {"berthwatch_session": secret}
    with httpx.stream("GET", url, cookies=cookies, timeout=60) as stream:
        assert stream.status_code == 200
        credentials.revoke(conn, session.id)
        stream.read()
    assert httpx.get(url, cookies=cookies).status_code == 401


def test_accounts_from_the_command_line(berthwatch, database, api):
    def run(*words, **options):
        return berthwatch(*words, "--database", database, **options).stdout

    assert api.get("/api/v1/berthings").status_code == 200
    assert run("users", "add", "Night.Watch", "--role", "viewer", input=PASSWORD + "\n").startswith("Added")
    wait_until(lambda: api.get("/api/v1/berthings").status_code == 401)
    headers = {"Authorization": f"Bearer {run('tokens', 'add', 'night.watch').strip()}"}
    assert api.get("/api/v1/accounts", headers=headers).status_code == 403
    run("users", "role", "night.watch", "admin")
    wait_until(lambda: api.get("/api/v1/accounts", headers=headers).status_code == 200)
    [token] = berthwatch.json("tokens", "list", "--database", database)
    run("tokens", "revoke", token["id"])
    wait_until(lambda: api.get("/api/v1/accounts", headers=headers).status_code == 401)
    assert "did you mean 'night.watch'" in berthwatch.error(
        "users", "remove", "nightwatch", "--database", database
    )


def test_an_admin_in_a_browser(bearer, api_url, page):
    page.goto(f"{api_url}/account")
    page.fill("[name=name]", "admin")
    page.fill("[name=password]", PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.fill("[name=name]", "tug.office")
    page.fill("[name=password]", PASSWORD)
    page.get_by_role("button", name="Add account").click()
    expect(page.get_by_role("cell", name="tug.office")).to_be_visible()
    page.fill("[name=label]", "wall display")
    page.get_by_role("button", name="Make a token").click()
    expect(page.locator("#outcome")).to_contain_text("bw_")
    page.get_by_role("button", name="Sign out", exact=True).click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
