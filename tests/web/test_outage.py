"""The screens, the real tracker and a real database that is killed."""

import asyncio
import re
import time

import pytest
from playwright.sync_api import expect

from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.ingest.protocol import Batch, Columns, topic
from berthwatch.model.settings import Settings
from berthwatch.service import tracker
from berthwatch.service.network import free_port
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.store.alerts import list_alerts
from berthwatch.store.connection import connect
from berthwatch.store.schema import migrate
from tests.fixtures.browser import PHONE, part
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import lying_alongside
from tests.fixtures.web import running, serving

SPEED_M_S = 0.45  # over the limit at any distance


async def approach(connection):
    start_s = time.time()
    for number in range(10**6):
        now_s = time.time()
        off_m = 110 - SPEED_M_S * (now_s - start_s)
        readings = {
            name: Columns(time_us=[int(now_s * 1e6)], value=[zero_m + off_m])
            for name, zero_m in [("range-C8", 7.9), ("range-C11", 7.8)]
        }
        await connection.publish(
            topic("ore-east", "readings"), Batch(sender="test", id=number, readings=readings).encode()
        )
        await asyncio.sleep(0.1)


@pytest.fixture
def postgres(tmp_path_factory):
    server = EmbeddedDatabase(tmp_path_factory.mktemp("outage"))
    with server.running(fsync="off") as url:
        with connect(url) as conn:
            migrate(conn)
        yield server


def test_screens_and_acknowledgement_work_without_the_database(site, postgres, broker, page):
    settings = Settings(site, postgres.url, broker, port=free_port())
    with serving(settings) as url, running(tracker.run(settings)):
        page.goto(url)
        expect(part(page, "status")).to_have_text("Not tracking")
        postgres.child.kill()
        wait_until(lambda: page.request.get(f"{url}/api/v1/berthings").status == 503)

        with running(stay_connected(Broker.parse(broker), "ship", approach)):
            phone = page.context.new_page()
            phone.set_viewport_size(PHONE)
            phone.goto(f"{url}/pilot/ore-east")
            expect(part(phone, "headline")).to_have_text("Too fast")
            expect(part(phone, "bow", "speed")).to_have_text(re.compile(r"^4[3-6]\.\d$"))

            page.reload()
            alarm = page.locator("#alerts li.alarm", has_text="closing")
            alarm.get_by_role("button").click()
            page.locator("#acknowledge").get_by_label("Your name").fill("Night watch")
            page.keyboard.press("Enter")
            expect(alarm).to_contain_text("Acknowledged by Night watch")
            expect(page.locator("dialog[open]")).to_have_count(0)
            expect(page.locator(".outdated")).to_have_count(2)
            expect(page.locator("#expected .unread")).to_have_count(1)
            assert 'href="/pilot/ore-east"' in page.request.get(f"{url}/pilot").text()

            postgres.restart()
            expect(page.get_by_text("No berthing has been measured yet")).to_be_visible()
            with connect(postgres.url) as conn:
                wait_until(lambda: "Night watch" in [alert.acknowledged_by for alert in list_alerts(conn)])


def test_a_departure_is_declared_at_either_screen_without_the_database(site, postgres, broker, page):
    settings = Settings(site, postgres.url, broker, port=free_port())
    with (
        connect(postgres.url) as conn,
        lying_alongside(site, conn, broker),
        serving(settings) as url,
        running(tracker.run(settings)),
    ):
        page.goto(url)
        page.get_by_role("button", name="Take out of service").click()
        form = page.locator("#take-out")
        form.locator("select").select_option("pressure-C9")
        form.get_by_label("Reason").fill("New hose")
        form.get_by_label("Your name").fill("Day watch")
        page.keyboard.press("Enter")
        expect(part(page, "out-of-service")).to_contain_text(
            re.compile(r"pressure-C9 .* New hose \(Day watch")
        )
        conn.close()
        postgres.child.kill()

        page.get_by_role("button", name="Declare departure").click()
        page.locator("#declare").get_by_role("button", name="Declare").click()  # the name is remembered
        expect(part(page, "departure")).to_contain_text("declared by Day watch")
        phone = page.context.new_page()
        phone.goto(f"{url}/pilot/ore-east")
        for action, outcome in (("Withdraw", "No departure"), ("Declare departure", "declared by the pilot")):
            part(phone, "departure").get_by_role("button", name=action).click()
            phone.locator("dialog").get_by_role("button", name=action).click()
            expect(part(phone, "departure")).to_contain_text(outcome)
        part(page, "withdraw").click()
        page.locator("#withdraw").get_by_role("button", name="Withdraw").click()
        expect(part(phone, "departure")).to_contain_text("No departure")
        expect(part(page, "out-of-service")).to_contain_text("pressure-C9")
