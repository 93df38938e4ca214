import time

import pytest

from stress.threads import map_blocks


@pytest.mark.parametrize("threads", ["1", "5"])
def test_blocks_come_in_order_whatever_finishes_first(threads, monkeypatch):
    monkeypatch.setenv("RBC_THREADS", threads)

    def work(start, stop):
        time.sleep(0.01 * (start == 0))
        return start, stop

    assert list(map_blocks(work, 10, block_size=4)) == [(0, 4), (4, 8), (8, 10)]
