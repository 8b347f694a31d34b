"""A regular request to an outside monitor, which raises its own alarm when the requests stop."""

import asyncio
import logging
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException

HEARTBEAT_S = 10.0

log = logging.getLogger(__name__)


async def send_heartbeats(url: str, ready: asyncio.Event) -> None:
    """Only while `ready` is set. The URL holds a token, so it is never logged."""
    loop, thread, last_failure = asyncio.get_running_loop(), ThreadPoolExecutor(1, "heartbeat"), None
    try:
        while await ready.wait():
            failure = await loop.run_in_executor(thread, _request, url)
            if failure and failure != last_failure:
                log.warning("The outside monitor did not take the heartbeat: %s", failure)
            last_failure = failure
            await asyncio.sleep(HEARTBEAT_S)
    finally:
        thread.shutdown(wait=False)


def _request(url: str) -> str | None:
    """Gives the cause of a failure."""
    try:
        request = urllib.request.Request(url, headers={"User-Agent": "Berthwatch"})
        urllib.request.urlopen(request, timeout=HEARTBEAT_S).close()
    except OSError as error:
        return str(getattr(error, "reason", error))
    except (HTTPException, ValueError) as error:  # whose messages may quote the URL
        return type(error).__name__
    return None
