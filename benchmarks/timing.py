"""What the benchmarks share."""

import math
import time
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    """One measured ratio or count. A topic's `run` yields these."""

    description: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf


def best_times(*tasks, repeats=5):
    """Return the shortest time of each task. They take turns, so all meet the same load."""
    best = [math.inf] * len(tasks)
    for _ in range(repeats):
        for index, task in enumerate(tasks):
            began = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def peak_bytes():
    """Return the most memory that this process has held."""
    # On Linux, getrusage would also count the memory of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
