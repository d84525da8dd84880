import asyncio
import subprocess
import sys
import time

import pytest

from adapters.waiting import peer_timeout

HUNG_LOOK_UP = """
import asyncio, threading
from adapters.waiting import DetachedThreads

async def main():
    (loop := asyncio.get_running_loop()).set_default_executor(DetachedThreads())
    assert await asyncio.to_thread(sum, [1, 2]) == 3
    loop.run_in_executor(None, threading.Event().wait)

asyncio.run(main())
"""


async def test_a_stall_of_our_own_does_not_time_a_peer_out():
    async with peer_timeout(0.2):
        await asyncio.sleep(0)
        time.sleep(0.3)  # noqa: ASYNC251
        for _ in range(3):  # the turns of the loop in which its answer is read
            await asyncio.sleep(0)
        is_through = True
    assert is_through


async def test_a_silent_peer_is_timed_out():
    with pytest.raises(TimeoutError):
        async with peer_timeout(0.05):
            await asyncio.Event().wait()


def test_a_thread_that_a_peer_holds_up_does_not_keep_the_process():
    assert subprocess.run([sys.executable, "-c", HUNG_LOOK_UP], timeout=60).returncode == 0
