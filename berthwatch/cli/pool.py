"""Working through many recordings on all cores."""

import gc
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import parent_process
from pathlib import Path
from typing import TypeVar

from berthwatch.model.errors import BerthwatchError

AHEAD = 16  # results that may wait for each worker. It bounds memory, yet a slow recording idles no core

T = TypeVar("T")


def workers_for(paths: Sequence[Path]) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, len(paths))


def map_on_all_cores(
    work: Callable[[Path], T], paths: Sequence[Path], warm_up: Callable[[], None]
) -> Iterator[T]:
    """The results in order. `warm_up` is run first, so that the workers do not all compile."""
    if (workers := workers_for(paths)) == 1:
        yield from map(work, paths)
        return
    warm_up()
    gc.freeze()  # else a collection in a forked worker copies every page that it shares
    pool = ProcessPoolExecutor(workers, initializer=_exit_with_parent)
    waiting: deque[Future[T]] = deque()
    try:
        for path in paths:
            waiting.append(pool.submit(work, path))
            if len(waiting) > AHEAD * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise BerthwatchError(
            "a worker was killed, perhaps for lack of memory; try fewer recordings"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _exit_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
