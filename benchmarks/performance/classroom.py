"""A class of thirty on one server, and that server's memory after many visits. Loopback only.

`python run.py benchmark classroom`; add `waits` or `memory` for one half.
"""

import asyncio
import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import as_number, serving
from sockets import Visitor

USERS, EVERY, ROUNDS = 30, 20, 4
STEPS = 20  # in a drag of one second, since Panel sends a slider's value every 50 ms
SLIDER = "Bandwidth h"
COLUMBUS = ww.example("columbus")


class Student(Visitor):
    async def arrive(self):
        await self.open()
        await self.until(lambda: self.recipe and self.shown('data-curve="(100)%"'))
        self._slider = self.control(SLIDER)
        self._place = self.models[self._slider]["value"]
        entries = self.models[self.models[self._slider]["format"]["id"]]["args"]["entries"]
        self._values = [text.split()[0] for text in dict(entries)["texts"]]

    async def drag(self, rng):
        """Drag the slider, and give the wait from the release to the exact fit.

        The last step comes with the release, so that no earlier fit can answer it.
        """
        ends = [end for end in range(len(self._values)) if abs(end - self._place) >= STEPS // 2]
        places = np.linspace(self._place, rng.choice(ends), STEPS + 1).round().astype(int).tolist()
        for place in places[1:-1]:
            await asyncio.sleep(1 / STEPS)
            if place != places[-1]:
                self.set(self._slider, value=place)
        await asyncio.sleep(1 / STEPS)
        self._place, released = places[-1], time.perf_counter()
        self.set(self._slider, value=self._place, value_throttled=self._place)
        self.wanted = f"mix(queen, kernel(h={self._values[self._place]}, k=2), eta=0.5)"
        await self.until(lambda: self.recipe == self.wanted)
        return time.perf_counter() - released

    def check(self):
        fit = ww.fit(COLUMBUS, COLUMBUS.formula, self.wanted)
        assert self.recipe == self.wanted and not self.errors, (self.recipe, self.errors)
        assert abs(as_number(self.shown('data-figure="loglik">([^<]*)')) - fit.loglik) < 0.006
        (rho,) = self.column("log marker", "y")  # the sensitivity curve's, with all its digits
        assert abs(rho - fit.coefficients.estimate["rho"]) < 1e-9


async def attend(student, seed, start):
    """One drag in each stretch of 20 seconds, at a moment of the student's own."""
    rng, waits = np.random.default_rng(seed), []
    for round in range(ROUNDS):
        await asyncio.sleep(start + EVERY * round + rng.uniform(0, EVERY - 2) - time.monotonic())
        waits.append(await student.drag(rng))
    return waits


async def simulate(url, busy):
    """Keeps a simulation running, and notes five times a second whether one is."""
    user = Visitor(url)
    await user.open("?data=columbus&page=simulate")
    await user.until(lambda: user.shown("(How far off would your results be)"))
    await asyncio.sleep(1)
    user.press("What if my W is wrong?")
    await user.until(lambda: user.status == "working")
    while True:
        busy.append(user.status == "working")
        assert user.status in ("working", "done") and not user.errors
        if user.status == "done":
            user.act("more")
            await user.until(lambda: user.status == "working")
        await asyncio.sleep(0.2)


def summary(waits):
    median, high = 1000 * np.percentile(waits, [50, 95])
    return f"median {median:.0f} ms, 95th percentile {high:.0f} ms"


async def waits(server):
    lone, rng = Student(server.url), np.random.default_rng(0)
    await lone.arrive()
    await asyncio.sleep(8)  # the server compiles its loops as it starts
    alone = [await lone.drag(rng) for _ in range(21)][1:]
    lone.check()
    lone.close()
    print(f"Alone, {len(alone)} drags: {summary(alone)}", flush=True)

    students, began = [Student(server.url) for _ in range(USERS)], time.monotonic()
    await asyncio.gather(*(student.arrive() for student in students))
    print(f"{USERS} users arrived at once, and had their pages in {time.monotonic() - began:.0f} s")
    busy = []
    simulating = asyncio.create_task(simulate(server.url, busy))
    while not (any(busy) or simulating.done()):
        await asyncio.sleep(0.2)
    busy.clear()
    start = time.monotonic()
    found = await asyncio.gather(*(attend(s, seed, start) for seed, s in enumerate(students)))
    assert not simulating.done(), simulating.exception()
    simulating.cancel()
    for student in students:
        student.check()
    together = np.ravel(found)
    print(f"In class, {len(together)} drags: {summary(together)}")
    print(f"A simulation ran for {np.mean(busy):.0%} of that time. All ended on the right numbers.")
    ratio = np.percentile(together, 95) / np.percentile(alone, 95)
    print(f"Ratio of the 95th percentiles: {ratio:.1f} (target: at most 5)", flush=True)


async def memory(server):
    async def visit(seed):
        student = Student(server.url)
        await student.arrive()
        await student.drag(np.random.default_rng(seed))
        student.check()
        student.close()

    async def level_after(seeds):
        for first in seeds[::5]:
            await asyncio.gather(*map(visit, range(first, first + 5)))
        while json.loads((await Visitor(server.url).fetch(server.url + "health")).body)[
            "workspaces"
        ]:
            await asyncio.sleep(1)
        await asyncio.sleep(3)
        return psutil.Process(server.pid).memory_info().rss / 1e6

    early = await level_after(range(20))
    print(f"After 20 visits have expired: {early:.0f} MB", flush=True)
    late = await level_after(range(20, 200))
    print(f"After 200: {late:.0f} MB, {late / early - 1:+.1%} (target: within 20%)")


def main():
    for half in sys.argv[1:] or ["waits", "memory"]:
        expiring = ["--free-after", "0"] if half == "memory" else []
        with serving("--public", *expiring) as server:
            asyncio.run({"waits": waits, "memory": memory}[half](server))
            faults = [
                line for line in server.log.read_text().splitlines()[1:] if " INFO " not in line
            ]
            assert not faults, "\n".join(faults)


if __name__ == "__main__":
    main()
