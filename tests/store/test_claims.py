import asyncio
from contextlib import AsyncExitStack, ExitStack, closing

import pytest

from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.store import claims
from berthwatch.store.claims import claim_berths, count_workers, unclaimed, worker_url
from berthwatch.store.connection import OUTAGE, connect

BERTHS = [f"berth-{number}" for number in range(7)]


@pytest.fixture(autouse=True)
def quick_beat(monkeypatch):
    monkeypatch.setattr(claims, "HEARTBEAT_S", 0.02)


async def until(condition, always=lambda: True):
    async with asyncio.timeout(60):
        while not condition():
            assert always()
            await asyncio.sleep(0.005)


def test_berths_are_shared_out_never_held_twice_and_taken_back(database, conn):
    async def scenario():
        async with claim_berths(database, "writer", BERTHS) as first:
            await until(lambda: first.held == set(BERTHS))
            async with AsyncExitStack() as stack:
                workers = [first]
                workers += [
                    await stack.enter_async_context(claim_berths(database, "writer", BERTHS)) for _ in "ab"
                ]

                def held():
                    return [berth for worker in workers for berth in worker.held]

                await until(
                    lambda: sorted(held()) == BERTHS and max(len(worker.held) for worker in workers) == 3,
                    always=lambda: len(held()) == len(set(held())),
                )
                assert count_workers(conn, "writer") == 3
                assert unclaimed(conn, "analyst", BERTHS) == BERTHS
            await until(lambda: first.held == set(BERTHS))
        await until(lambda: unclaimed(conn, "writer", BERTHS) == BERTHS)

    asyncio.run(scenario())


def test_taking_over_ends_the_transactions_of_a_hung_worker_and_of_no_other(database):
    ours, hung = (worker_url(database, "writer") for _ in "12")

    async def take_over():
        async with claim_berths(ours, "writer", BERTHS) as taken:
            await until(lambda: taken.held)

    with ExitStack() as stack:
        urls = (hung, ours, worker_url(database, "analyst"), database)
        ended, *spared = sessions = [stack.enter_context(closing(connect(url))) for url in urls]
        for number, session in enumerate(sessions):
            session.execute(f"BEGIN; SELECT pg_advisory_xact_lock({number})")
        asyncio.run(take_over())
        for session in spared:
            session.execute("SET lock_timeout = '60s'; SELECT pg_advisory_xact_lock(0); COMMIT")
        with pytest.raises(OUTAGE):
            ended.execute("COMMIT")


def test_claims_last_through_an_outage_and_a_new_worker_releases_them_after_it(tmp_path):
    server = EmbeddedDatabase(tmp_path)

    async def scenario(url):
        async with claim_berths(url, "tracker", BERTHS) as one, claim_berths(url, "tracker", BERTHS) as two:
            await until(lambda: one.held and two.held and len(one.held | two.held) == 7)
            before = one.held, two.held
            server.child.kill()
            await until(lambda: not one.confirmed and not two.confirmed)
            assert (one.held, two.held) == before
            async with claim_berths(url, "tracker", BERTHS) as three:
                await until(lambda: three.held == set(BERTHS))
                assert not three.confirmed
                server.restart()
                await until(lambda: sorted([*one.held, *two.held, *three.held]) == BERTHS and three.confirmed)

    with server.running(fsync="off") as url:
        asyncio.run(scenario(url))
