"""The ordeal that a store must survive, wherever it is kept."""

import random
import signal
import time

from support.daemons import wait_for


def kill_twenty_times(start, stamps):
    """`start` begins or resumes the run. `stamps` says when each finished tile was written."""
    chance, before, start_up = random.Random(4), {}, 0
    for kill in range(20):
        # Some die while they import, open the store or load their kernels.
        limit = chance.uniform(0.3, 1) * start_up if kill % 4 == 1 else float("inf")
        process = start()
        start_up = _seconds_to_a_tile(process, stamps, len(before), limit)
        time.sleep(chance.uniform(0, 0.05))
        process.kill()
        assert process.wait() == -signal.SIGKILL, process.output()
        after = stamps()
        assert before.items() <= after.items()
        before = after
    return before


def _seconds_to_a_tile(process, stamps, count, limit):
    begun = time.monotonic()
    wait_for(lambda: time.monotonic() - begun > limit or len(stamps()) > count, "tile", process)
    return time.monotonic() - begun
