"""Takes everything that is compared in turn, many times over, and keeps each one's fastest time.

A shared machine is slow for seconds on end. Timed in one stretch, a kernel or a peer could meet
only such a spell.
"""

import math
from collections.abc import Callable

ROUNDS = 40

# Nanoseconds, by group and then by name.
Times = dict[str, dict[str, float]]
Timer = Callable[[], Times]


def fastest(timers: list[Timer]) -> Times:
    best: Times = {}
    for timer in timers * ROUNDS:
        for group, times in timer().items():
            own = best.setdefault(group, {})
            own |= {name: min(time, own.get(name, math.inf)) for name, time in times.items()}
    return best
