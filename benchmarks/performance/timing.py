"""Timing for the benchmarks."""

import statistics
import time


def in_turns(jobs, budget=20.0):
    """Each job's median seconds and its result. Turns share out the machine's changing speed.

    A job is a function that prepares fresh inputs and returns the work to time.
    """
    results = {name: job()() for name, job in jobs.items()}  # loads and compiles code
    times = {name: [] for name in jobs}
    for turn in range(25):
        for name, job in jobs.items():
            work = job()
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
        if turn >= 2 and sum(map(sum, times.values())) > budget:
            break
    return {name: statistics.median(each) for name, each in times.items()}, results
