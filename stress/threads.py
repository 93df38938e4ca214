"""Spreads a kernel over threads without letting their number change the result."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

BLOCK_SIZE = 1024


def thread_count() -> int:
    """`RBC_THREADS`, or else the processors that this process may use."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(os.environ.get("RBC_THREADS") or available or 1))


def map_blocks(
    work: Callable[[int, int], Result], count: int, block_size: int = BLOCK_SIZE
) -> Iterator[Result]:
    """Yield `work(start, stop)` for consecutive blocks of `range(count)`, in order.

    Blocks do not depend on the number of threads, so summing the results as they come gives the same
    bits on any machine. Only a few results are held at once. Kernels release the interpreter lock.
    """
    if 0 < count <= block_size:
        yield work(0, count)
        return
    threads = thread_count()
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for start in range(0, count, block_size):
            running.append(pool.submit(work, start, min(start + block_size, count)))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
