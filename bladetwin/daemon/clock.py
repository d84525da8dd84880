"""The time of day, and waiting between tries."""

import random
import time

FIRST_WAIT_S = 0.25


def now_us() -> int:
    return time.time_ns() // 1000


class Backoff:
    def __init__(self, longest_s: float) -> None:
        self._longest_s, self.failures = longest_s, 0

    def next_wait_s(self) -> float:
        """Doubling, with jitter, so that a farm's daemons do not all come back at once."""
        self.failures += 1
        return min(FIRST_WAIT_S * 2.0 ** min(self.failures - 1, 20), self._longest_s) * random.uniform(0.7, 1)
