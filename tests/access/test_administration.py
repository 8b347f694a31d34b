"""An admin changes roles and resets passwords, and each change is on record."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from berthwatch.store import accounts, credentials
from berthwatch.store.connection import connect
from berthwatch.store.schema import migrate
from tests.fixtures.browser import PHONE, WALL
from tests.fixtures.journeys import sign_in

NEW_PASSWORD = "following seas"


def test_only_an_admin_changes_accounts_and_never_their_own(bearer, api, conn):
    def put(who, path, **body):
        return api.put(f"/api/v1/accounts/{path}", json=body, headers=bearer[who]).status_code

    for role in bearer.keys() - {"admin"}:
        assert put(role, f"{role}/role", role="admin") == 403
        assert put(role, "admin/password", password=NEW_PASSWORD) == 403
        assert api.get("/api/v1/account-changes", headers=bearer[role]).status_code == 403
    assert put("admin", "Admin/role", role="viewer") == 409
    assert put("admin", "admin/password", password=NEW_PASSWORD) == 409
    assert put("admin", "nobody/role", role="viewer") == 404
    assert put("admin", "pilot/role", role="captain") == 422
    assert put("admin", "pilot/password", password="short") == 422
    assert {change.change for change in accounts.account_changes(conn, 100)} == {"added"}


def test_an_admin_who_was_demoted_a_moment_ago_changes_nothing(bearer, api, conn):
    assert api.get("/api/v1/accounts", headers=bearer["admin"]).status_code == 200
    accounts.set_role(conn, "viewer", "admin")
    accounts.set_role(conn, "admin", "viewer")
    assert api.delete("/api/v1/accounts/viewer", headers=bearer["admin"]).status_code == 403


def test_changes_apply_at_once_and_say_who_made_them(bearer, api, conn):
    admin = bearer["admin"]
    session = {"Authorization": f"Bearer {credentials.issue(conn, 'session', 'pilot', timedelta(1))[0]}"}
    link = api.post("/api/v1/berths/ore-east/pilot-links", headers=session).json()["url"]

    api.put("/api/v1/accounts/pilot/role", json={"role": "researcher"}, headers=admin)
    assert api.get("/api/v1/exports/berthings.csv", headers=session).status_code == 200
    assert api.get(link).status_code == 410

    api.put("/api/v1/accounts/pilot/password", json={"password": NEW_PASSWORD}, headers=admin)
    assert api.get("/api/v1/berthings", headers=session).status_code == 401
    assert accounts.check_password(conn, "pilot", NEW_PASSWORD).role == "researcher"

    api.delete("/api/v1/accounts/pilot", headers=admin)
    changes = api.get("/api/v1/account-changes", headers=admin).json()
    assert [(c["change"], c["role"], c["changed_by"]) for c in changes if c["account"] == "pilot"] == [
        ("removed", "researcher", "admin"),
        ("password", "researcher", "admin"),
        ("role", "researcher", "admin"),
        ("added", "pilot", "the command line"),
    ]


def test_the_accounts_of_schema_5_open_and_can_become_technicians(databases):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, 5)
        conn.execute("INSERT INTO accounts (name, role, password_hash) VALUES ('workshop', 'viewer', 'x')")
        migrate(conn)
        assert accounts.find_account(conn, "workshop").role == "viewer"
        accounts.set_role(conn, "workshop", "technician")
        assert accounts.find_account(conn, "workshop").can("technician")


@pytest.mark.parametrize("size", [PHONE, WALL], ids=["phone", "wall"])
def test_an_admin_changes_a_role_and_resets_a_password(bearer, api_url, conn, page, accessible, size):
    page.set_viewport_size(size)
    sign_in(page, f"{api_url}/account", "admin")
    viewer, dialog = page.locator("[data-account=viewer]"), page.get_by_role("dialog")

    viewer.get_by_role("button", name="Change role").click()
    dialog.get_by_label("Role of viewer").select_option("technician")
    dialog.get_by_role("button", name="Change").click()
    expect(page.locator("#outcome")).to_have_text("viewer now has the technician role.")
    expect(page.locator("#changes p").first).to_contain_text("viewer was made technician by admin")
    accessible(page)

    viewer.get_by_role("button", name="Reset password").click()
    dialog.get_by_label("New password").fill("x" * 300)
    dialog.get_by_role("button", name="Reset").click()
    expect(dialog.get_by_role("alert")).to_have_text("“New password” needs 10 to 256 characters.")
    dialog.get_by_label("New password").fill(NEW_PASSWORD)
    dialog.get_by_role("button", name="Reset").click()
    expect(page.locator("#outcome")).to_contain_text("viewer has a new password")
    assert accounts.check_password(conn, "viewer", NEW_PASSWORD).role == "technician"
