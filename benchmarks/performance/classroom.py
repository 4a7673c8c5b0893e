"""A class of thirty on one server, and that server's memory after many visits. Loopback only.

`python run.py benchmark classroom`; add some of `waits`, `same`, `simulations`, `different`,
`arrivals` and `memory` for those alone. `--nginx` puts nginx with HTTPS in front. `--commit` runs
an earlier one.
"""

import argparse
import asyncio
import itertools
import json
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

import numpy as np
import psutil
from release import install

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import as_number, serving
from proxy import behind_nginx
from sockets import Visitor

USERS, EVERY, ROUNDS = 30, 20, 4
STEPS = 20  # in a drag of one second
SLIDER = "Bandwidth h"
COLUMBUS = ww.example("columbus")


class Student(Visitor):
    async def arrive(self, query=""):
        await self.open(query)
        await self.until(lambda: self.recipe and self.shown('data-curve="(100)%"'))
        self._slider = self.control(SLIDER)
        slider = self.models[self._slider]
        self._place, self._sent, self._rests_until = slider["value"], 0, 0
        self._is_panels = "texts" not in slider  # as in the first release
        if self._is_panels:
            slider = dict(self.models[slider["format"]["id"]]["args"]["entries"])
        self._values = [text.split()[0] for text in slider["texts"]]

    def _move(self, place, is_held):
        """Report a move if the browser would: a held one awaits the last answer and its pause."""
        slider = self.models[self._slider]
        if self._is_panels:
            self.set(self._slider, value=place, **({} if is_held else {"value_throttled": place}))
            return
        is_answered = slider.get("answered", 0) == self._sent
        if is_answered and self._rests_until is None:
            self._rests_until = time.monotonic() + slider.get("pause", 0)
        if not is_held or (is_answered and time.monotonic() >= self._rests_until):
            self._sent, self._rests_until = self._sent + 1, None if is_held else 0
            self.send(self._slider, number=self._sent, place=place, is_held=is_held)

    async def drag(self, rng):
        """Drag the slider, and give the wait from the release to the exact fit.

        The last step comes with the release, so that no earlier fit can answer it.
        """
        ends = [end for end in range(len(self._values)) if abs(end - self._place) >= STEPS // 2]
        places = np.linspace(self._place, rng.choice(ends), STEPS + 1).round().astype(int).tolist()
        for place in places[1:-1]:
            await asyncio.sleep(1 / STEPS)
            if place != places[-1]:
                self._move(place, True)
        await asyncio.sleep(1 / STEPS)
        self._place, released = places[-1], time.perf_counter()
        self._move(self._place, False)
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


def has_table(student, name):
    contents = (each["content"] for each in student.models.values() if "content" in each)
    return any(["name", name] in each.get("entries", ()) for each in contents)


def has_figure(student, name):
    """Whether a plot has come, as models of the page or as JSON to embed."""
    return any(
        each.get("name") == name or f'"name": "{name}"' in each.get("item", "")
        for each in student.models.values()
    )


async def compare(student):
    """Open Compare. Give the seconds until its sentence and tables, and until its curve too."""
    start = time.perf_counter()
    student.act("compare")
    await student.until(
        lambda: (
            student.shown('data-status="(done)"')  # Explore's own stays too
            and all(has_table(student, name) for name in ("averages", "fits"))
        )
    )
    result = time.perf_counter() - start
    await student.until(lambda: has_figure(student, "specification"))
    assert student.shown("(plausible)") and not student.errors
    return result, time.perf_counter() - start


async def seated(server, queries):
    students = [Student(server.url) for _ in queries]
    await asyncio.gather(*(each.arrive(q) for each, q in zip(students, queries, strict=True)))
    await asyncio.sleep(2)
    return students


def with_regressors(*names):
    return "?data=columbus&formula=" + quote(f"CRIME ~ {' + '.join(names)}")


async def compare_to_the_end(student):
    """As `compare`, and also give the seconds until the figures below the first screen."""
    start = time.perf_counter()
    first_screen = await compare(student)
    for name in ("influence", "j test", "similarity", "links"):
        await student.until(lambda name=name: has_figure(student, name))
    return *first_screen, time.perf_counter() - start


async def same(server):
    for query in (with_regressors("INC", "OPEN"), with_regressors("INC", "PLUMB")):
        (lone,) = await seated(server, [query])  # the first also imports and compiles
        alone = await compare_to_the_end(lone)
        await asyncio.sleep(2)
        lone.close()
    found = await asyncio.gather(*map(compare_to_the_end, await seated(server, [""] * USERS)))
    print(f"Compare, for a lone user and for the last of {USERS} who ask the same:")
    parts = "The sentence and the tables", "With the curve", "With all that is further down"
    for part, own, last in zip(parts, alone, np.max(found, axis=0), strict=True):
        print(f"{part}: {own:.1f} s and {last:.1f} s, ratio {last / own:.1f}")
    print("The target is a ratio of at most 3.")


async def simulations(server):
    async def ready(seed):
        user, choices = Visitor(server.url), quote(json.dumps(["fit", {"reps": 1000}, seed]))
        await user.open(f"?data=columbus&page=simulate&simulation={choices}")
        await user.until(lambda: user.shown("(How far off would your results be)"))
        return user

    async def run(user):
        start = time.perf_counter()
        user.press("Run")
        await user.until(lambda: user.status == "done")
        result = time.perf_counter() - start
        await user.until(lambda: has_figure(user, "error plot"))
        assert not user.errors
        return result, time.perf_counter() - start

    for seed in (1, 2):  # the first also starts the processes
        alone = await run(await ready(seed))
    users = await asyncio.gather(*(ready(3) for _ in range(USERS)))
    found = await asyncio.gather(*map(run, users))
    print(f"A simulation, for a lone user and for the last of {USERS} who run the same:")
    parts = "The sentence", "With the curves"
    for part, own, last in zip(parts, alone, np.max(found, axis=0), strict=True):
        print(f"{part}: {own:.1f} s and {last:.1f} s, ratio {last / own:.1f}")


async def different(server):
    (bystander,), rng = await seated(server, [""]), np.random.default_rng(0)
    await asyncio.sleep(8)  # the server compiles its loops as it starts
    alone = [await bystander.drag(rng) for _ in range(13)][1:]
    columns = ["INC", "HOVAL", "OPEN", "PLUMB", "DISCBD", "X", "Y", "AREA", "PERIMETER"]
    pairs = list(itertools.combinations(columns, 2))[:USERS]
    students = await seated(server, [with_regressors(*pair) for pair in pairs])
    comparing, during = asyncio.gather(*map(compare, students)), []
    while not comparing.done():
        during.append(await bystander.drag(rng))
        await asyncio.sleep(2)
    results, curves = np.max(await comparing, axis=0)
    bystander.check()
    print(f"{USERS} different requests: results in {results:.0f} s, curves in {curves:.0f} s")
    print(f"A bystander alone: {summary(alone)}. Meanwhile, {len(during)} drags: {summary(during)}")
    ratio = np.percentile(during, 95) / np.percentile(alone, 95)
    print(f"Ratio of the 95th percentiles: {ratio:.1f} (target: at most 5)")


def megabytes(server):
    process = psutil.Process(server.pid)
    return sum(each.memory_info().rss for each in (process, *process.children(True))) / 1e6


async def arrivals(server):
    async def arrive(delay):
        await asyncio.sleep(delay)
        student, start = Student(server.url), time.perf_counter()
        await student.open("?data=us_counties")
        await student.until(lambda: student.status == "exact")
        fitted = time.perf_counter() - start
        await student.until(lambda: student.shown('data-curve="(100)%"'))
        return fitted, time.perf_counter() - start

    await asyncio.sleep(15)  # the server and its workers have started
    before = peak = megabytes(server)
    arriving = asyncio.gather(*map(arrive, np.linspace(0, 10, USERS)))
    while not arriving.done():
        await asyncio.sleep(0.5)
        peak = max(peak, megabytes(server))
    fits, pages = np.max(await arriving, axis=0)
    print(f"{USERS} arrivals on the counties: the longest waits were {fits:.0f} s for the fit")
    print(f"and {pages:.0f} s for the page. Memory: {before:.0f} MB, then {peak - before:+.0f} MB.")


def main():
    parts = {
        each.__name__: each for each in (waits, same, simulations, different, arrivals, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(parts)}")
    parser.add_argument("--nginx", action="store_true")
    parser.add_argument("--commit")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep its environment")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"There is no part {min(unknown)}.")
    with tempfile.TemporaryDirectory() as folder:
        python = (
            install(options.commit, options.keep or Path(folder))
            if options.commit
            else sys.executable
        )
        for part in options.parts or parts:
            flags = ["--public", "--free-after", "0"] if part == "memory" else ["--public"]
            serve = behind_nginx if options.nginx else serving
            with serve(*flags, command=[str(Path(python).with_name("whichw"))]) as server:
                asyncio.run(parts[part](server))
                lines = server.log.read_text().splitlines()[1:]
                assert not [line for line in lines if " INFO " not in line], "\n".join(lines)


if __name__ == "__main__":
    main()
