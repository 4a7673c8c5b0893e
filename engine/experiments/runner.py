"""A simulation under way. It can stop and go on, and another thread can read what it has."""

import hashlib
import json
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from .. import limits
from ..errors import InputError
from ..formatting import listing
from ..parallel.executor import run_tasks
from ..parallel.payload import Payload
from ..parallel.progress import Reporter
from ..regions.regions import require_regions
from ..weighting.families.user_supplied import file_content, local_file
from ..weighting.recipe import part_at, paths_to
from . import quantities
from .design import Design
from .geography import truths_of
from .netcdf import FORMAT
from .registry import AS_COLUMNS, OWN_MAP, UNMASKED, split_estimator
from .replications import Chunk, ChunkResult, Replicator
from .scheduler import ChunkScheduler
from .validation import recipe_in

_VERSION = metadata.version("whichw")
_ENDS = ("estimate", "lower", "upper")
_NUMBERS_A_TASK = 200_000


def files_of(design: Design) -> dict[str, bytes]:
    """Read the files that a design's recipes name, as a worker on another machine could not."""
    if design.regions is not None:
        require_regions(design.regions)
    texts = {split_estimator(text)[1] for text in design.estimators} - {UNMASKED}
    for point in design.points():
        texts |= {*truths_of(point), *point.candidates}
        texts |= {point.weights_east, point.assumed, point.wrong}
    recipes = [recipe_in(text) for text in sorted(texts) if text]
    paths = (str(part_at(r, path)["path"]) for r in recipes for path in paths_to(r, "file"))
    read = local_file if design.regions is None else partial(file_content, design.regions)
    return {path: read(path) for path in paths}


class SimulationRun:
    """The replications of one design and seed, as far as they are done."""

    def __init__(self, design: Design, seed: int) -> None:
        self.design, self.seed, contents = design, seed, files_of(design)
        # Workers are sent no data that they do not need.
        regions = design.regions if design.map == OWN_MAP else None
        regions = None if regions is None else regions.with_files({})
        replicator = Replicator(design.changed(regions=regions), seed, contents)
        self._points, self._payload = replicator.points, Payload(replicator)
        self._check_size(1)
        # A mistake in the truth is raised now. One in the assumed W is a result.
        geographies = [replicator.truth(point).geography for point in self._points]
        if clash := [
            name
            for geography in geographies
            for name in geography.names
            if name in quantities.LABELS
        ]:
            raise InputError(
                f"A simulation has a quantity {clash[0]}. Write I({clash[0]}) for the column."
            )
        given = [
            [
                quantities.given_by(point, estimator, geography.names)
                for estimator in design.estimators
            ]
            for point, geography in zip(self._points, geographies, strict=True)
        ]
        self.quantities = replicator.quantities = quantities.in_order(
            [name for by_point in given for names in by_point for name in names]
        )
        self._gives = np.array([[np.isin(self.quantities, names) for names in by] for by in given])
        self._sizes = [geography.n for geography in geographies]
        self._notes = tuple(
            dict.fromkeys(note for geography in geographies for note in geography.notes)
        )
        mark = hashlib.sha256(b"".join(contents.values()))
        if design.map == OWN_MAP:
            mark.update(np.round(geographies[0].space.centres, 9).tobytes())
            mark.update(np.float32(geographies[0].x).tobytes())
        self._data_mark = mark.hexdigest()[:16]
        self._check_size(len(self.quantities))
        shape, reps = self._gives.shape, design.reps
        self._values = np.full((*shape, 3, reps), np.nan)
        self._truths = np.full((shape[0], shape[2], reps), np.nan)
        self._failures = np.zeros((*shape[:2], reps), np.int32)
        self._done = np.zeros((shape[0], reps), bool)
        self._reasons = {"": 0}

    def _check_size(self, count: int) -> None:
        numbers = 3 * len(self._points) * len(self.design.estimators) * count * self.design.reps
        limits.RESULTS.check(numbers, "The results would hold", "Use fewer replications")

    @property
    def share(self) -> float:
        return float(np.count_nonzero(self._done) / self._done.size)

    def _code(self, reason: str) -> int:
        return self._reasons.setdefault(reason, len(self._reasons))

    def _keep(self, chunk: Chunk, done: ChunkResult) -> None:
        point, reps = chunk.point, list(chunk.reps)
        self._values[point][..., reps], self._truths[point][:, reps] = done.values, done.truths
        self._failures[point][:, reps] = [list(map(self._code, each)) for each in done.failures]
        self._done[point, reps] = True

    def run(self, report: Reporter, client: Any = None, **where: Any) -> None:
        """Run the replications that are not yet done. ``where`` goes to `run_tasks`."""
        waiting = [np.flatnonzero(~done).tolist() for done in self._done]
        is_quick = all(split_estimator(e)[0].variant in AS_COLUMNS for e in self.design.estimators)
        most = [max(_NUMBERS_A_TASK // n, 1) for n in self._sizes]
        scheduler = ChunkScheduler(waiting, 32 if is_quick else 2, most)

        def pause() -> None:
            report(self.share)

        for chunk, done in run_tasks(self._payload, scheduler.next_chunk, pause, client, **where):
            scheduler.ended(chunk)
            self._keep(chunk, done)

    def dataset(self) -> xr.Dataset:
        """Give the results so far. The large arrays are views, which later replications fill."""
        axes, done, failures = self.design.axes, self._done.copy(), self._failures.copy()
        reasons = list(self._reasons)
        in_order = sorted(reasons)  # the order in which they came depends on the workers
        codes = np.array([in_order.index(reason) for reason in reasons], np.int32)

        def along(array: Any, *dims: str) -> tuple[Any, Any]:
            return (*axes, *dims), array.reshape(*map(len, axes.values()), *array.shape[1:])

        ends = zip(_ENDS, np.moveaxis(self._values, 3, 0), strict=True)
        return xr.Dataset(
            {
                **{name: along(array, "estimator", "quantity", "rep") for name, array in ends},
                "truth": along(self._truths, "quantity", "rep"),
                "failure": along(codes[failures], "estimator", "rep"),
                "done": along(done, "rep"),
                "gives": along(self._gives, "estimator", "quantity"),
            },
            {
                **axes,
                "estimator": list(self.design.estimators),
                "quantity": self.quantities,
                "rep": np.arange(self.design.reps, dtype=np.int32),
            },
            {
                "format": FORMAT,
                "whichw": _VERSION,
                "design": self.design.to_text(),
                "seed": self.seed,
                "data": self._data_mark,
                "failures": json.dumps(in_order, ensure_ascii=False),
                "notes": json.dumps(self._notes, ensure_ascii=False),
            },
        )

    def restore(self, earlier: xr.Dataset) -> None:
        """Take over the finished replications of an earlier run of the same design and seed."""
        design = Design.from_text(earlier.attrs["design"])
        if (count := design.reps) > self.design.reps:
            raise InputError(f"It is of {count:,} replications, and would lose some.")
        same = {
            "design": design.changed(reps=self.design.reps) == self.design,
            "seed": earlier.attrs["seed"] == self.seed,
            "data": earlier.attrs["data"] == self._data_mark,
            "set of quantities": earlier["quantity"].values.tolist() == self.quantities,
        }
        if other := [name for name, is_same in same.items() if not is_same]:
            raise InputError(f"It is of another {listing(other[:3])}.")
        sizes = *map(len, design.axes.values()), len(design.estimators), count
        if earlier.failure.shape != sizes:
            raise InputError("It is only a part of a simulation.")

        def flat(name: str) -> Any:
            array = earlier[name].values
            return array.reshape(len(self._points), *array.shape[len(design.sweep) :])

        codes = np.array([self._code(reason) for reason in json.loads(earlier.attrs["failures"])])
        self._values[..., :count] = np.stack([flat(name) for name in _ENDS], axis=3)
        self._truths[..., :count], self._done[:, :count] = flat("truth"), flat("done")
        self._failures[..., :count] = codes[flat("failure")]
