from dataclasses import replace

import pytest
from limits import parse

from berthwatch.api import guard

LINKS = "/api/v1/berths/ore-east/pilot-links"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 201),
        ({"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"}, 201),
        ({"Origin": "http://127.0.0.1"}, 201),
        ({"Origin": "https://other.example", "Sec-Fetch-Site": "cross-site"}, 403),
        ({"Origin": "http://127.0.0.1:3000", "Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_page_from_elsewhere_changes_nothing(api, headers, status):
    assert api.post(LINKS, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "rebound.example:8000"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Host": "["}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
    ],
)
def test_without_accounts_only_localhost_is_served(api, headers, status):
    assert api.get("/api/v1/berthings", headers=headers).status_code == status


def test_a_service_beyond_loopback_shuts_when_its_last_account_goes(make_api, settings):
    answer = make_api(replace(settings, host="0.0.0.0")).get("/api/v1/berthings")
    assert answer.status_code == 403
    assert "users add" in answer.text


def test_pages_may_not_be_framed_or_run_foreign_scripts(api):
    policy = api.get("/login").headers["content-security-policy"]
    assert "default-src 'self';" in policy
    assert "frame-ancestors 'none'" in policy


def test_the_limits_of_size(api):
    body = b"x" * (guard.MAX_BODY_BYTES + 1)
    assert api.post("/api/v1/tokens", content=body).status_code == 413
    assert api.post("/api/v1/tokens", content=iter([body])).status_code == 413
    assert api.get("/api/v1/berthings?" + "x" * guard.MAX_URL_BYTES).status_code == 414


def test_the_limit_of_rate_is_for_each_credential(bearer, api, monkeypatch):
    monkeypatch.setattr(guard, "REQUEST_RATE", parse("3 per hour"))
    answers = [api.get("/api/v1/tokens", headers=bearer["viewer"]) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert answers[-1].headers["retry-after"] == "3600"
    assert api.get("/api/v1/tokens", headers=bearer["pilot"]).status_code == 200


def test_nobody_is_let_in_before_the_accounts_have_been_read(make_api, settings):
    api = make_api(replace(settings, database=settings.database.replace("berthwatch_test", "absent")))
    assert api.get("/pilot/ore-east").status_code == 503
