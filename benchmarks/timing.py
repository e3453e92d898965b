"""Timing for the benchmarks."""

import math
import time


def best_times(*functions, repeats=3):
    """Each function's best time. They take turns, so a drifting machine treats them alike."""
    best = [math.inf] * len(functions)
    for _ in range(repeats):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
