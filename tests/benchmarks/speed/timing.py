"""Measuring, and printing a row."""

import time
import tracemalloc

LR = {"method": "lr", "adjust": "bartlett"}


def seconds(job, setup=tuple, budget=1.5):
    """Return the best time of `job(*setup())`, which noise from other work cannot improve."""
    times = []
    while len(times) < 2 or (sum(times[1:]) < budget and len(times) < 600):
        arguments, start = setup(), time.perf_counter()
        job(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(job, *arguments):
    """Return the most that a job has allocated at once."""
    tracemalloc.start()
    job(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(work, ours, comparison=""):
    decimals = int(ours < 0.1) + int(ours < 0.002)
    print(f"| {work} | {1e3 * ours:,.{decimals}f} ms | {comparison} |", flush=True)
