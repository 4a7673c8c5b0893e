"""A simulation under way. It can stop, go on, and grow; another thread can read what it has."""

import hashlib
import json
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
from ..weighting.families.user_supplied import Files
from ..weighting.recipe import part_at, paths_to
from . import quantities
from .design import Design
from .geography import truths_of
from .registry import AS_COLUMNS, UNMASKED, split_estimator
from .replications import Assignment, Done, Replicator
from .scheduler import Scheduler
from .validation import recipe_in

FORMAT = 1
_VERSION = metadata.version("whichw")
_ENDS = ("estimate", "lower", "upper")
_NUMBERS_A_TASK = 200_000


def _files_of(design: Design, files: Files) -> dict[str, bytes]:
    """They are read here, once, since a worker on another machine could not."""
    texts = {split_estimator(text)[1] for text in design.estimators} - {UNMASKED}
    for cell in design._cells():
        texts |= {*truths_of(cell), cell.weights_east, cell.assumed, cell.wrong, *cell.candidates}
    recipes = [recipe_in(text) for text in sorted(texts) if text]
    paths = (str(part_at(r, path)["path"]) for r in recipes for path in paths_to(r, "file"))
    return {path: files(path) for path in paths}


class Simulation:
    def __init__(self, design: Design, seed: int, files: Files) -> None:
        self.design, self.seed, contents = design, seed, _files_of(design, files)
        replicator = Replicator(design, seed, contents)
        self._cells, self._parcel = replicator.cells, Payload(replicator)
        self._check_size(design.reps, 1)
        # A mistake in the truth is raised now. What an analyst gets wrong is a result.
        sites = [replicator.truth(cell).site for cell in self._cells]
        if clash := [name for site in sites for name in site.names if name in quantities.LABELS]:
            raise InputError(
                f"A simulation has a quantity {clash[0]}. Write I({clash[0]}) for the column."
            )
        given = [
            [quantities.given_by(cell, estimator, site.names) for estimator in design.estimators]
            for cell, site in zip(self._cells, sites, strict=True)
        ]
        self.quantities = replicator.quantities = quantities.in_order(
            [name for by_cell in given for names in by_cell for name in names]
        )
        self._gives = np.array([[np.isin(self.quantities, names) for names in by] for by in given])
        self._sizes = [site.n for site in sites]
        self._notes = tuple(dict.fromkeys(note for site in sites for note in site.notes))
        mark = hashlib.sha256(b"".join(contents.values()))
        if design._is_on_own_map:
            mark.update(np.round(sites[0].space.centres, 9).tobytes())
            mark.update(np.float32(sites[0].x).tobytes())
        self._data_mark = mark.hexdigest()[:16]
        shape = len(self._cells), len(design.estimators), len(self.quantities)
        self._values = np.empty((*shape, 3, 0))
        self._truths = np.empty((shape[0], shape[2], 0))
        self._failures = np.empty((*shape[:2], 0), np.int32)
        self._done = np.empty((shape[0], 0), bool)
        self._reasons = {"": 0}
        self.grow(design.reps)

    def _check_size(self, reps: int, count: int) -> None:
        numbers = 3 * len(self._cells) * len(self.design.estimators) * count * reps
        limits.RESULTS.check(numbers, "The results would hold", "Use fewer replications")

    def grow(self, reps: int) -> None:
        """Make room for so many replications in all. Not while it runs."""
        self._check_size(reps, len(self.quantities))
        if reps != self.design.reps:
            self.design = self.design.changed(reps=reps)

        def longer(array: Any, blank: object) -> Any:
            result = np.full((*array.shape[:-1], reps), blank, array.dtype)
            result[..., : array.shape[-1]] = array[..., :reps]
            return result

        self._values, self._truths = longer(self._values, np.nan), longer(self._truths, np.nan)
        self._failures, self._done = longer(self._failures, 0), longer(self._done, False)

    @property
    def share(self) -> float:
        return float(np.count_nonzero(self._done) / self._done.size)

    def _code(self, reason: str) -> int:
        return self._reasons.setdefault(reason, len(self._reasons))

    def _keep(self, task: Assignment, done: Done) -> None:
        cell, reps = task.cell, list(task.reps)
        self._values[cell][..., reps], self._truths[cell][:, reps] = done.values, done.truths
        self._failures[cell][:, reps] = [list(map(self._code, each)) for each in done.failures]
        self._done[cell, reps] = True

    def run(self, report: Reporter, client: Any = None, **where: Any) -> None:
        """``where`` goes to `run_tasks`."""
        waiting = [np.flatnonzero(~done).tolist() for done in self._done]
        is_quick = all(split_estimator(e)[0].variant in AS_COLUMNS for e in self.design.estimators)
        most = [max(_NUMBERS_A_TASK // n, 1) for n in self._sizes]
        dealer = Scheduler(waiting, 32 if is_quick else 2, most)

        def pause() -> None:
            report(self.share)

        for task, done in run_tasks(self._parcel, dealer.next_task, pause, client, **where):
            dealer.ended(task)
            self._keep(task, done)

    def dataset(self) -> xr.Dataset:
        """Its large arrays are views, so a replication that is not yet done may fill in later."""
        axes, done, failures = self.design._axes, self._done.copy(), self._failures.copy()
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
        """Take over the replications of an earlier run, as far as there is room for them."""
        design = Design.from_text(earlier.attrs["design"])
        same = {
            "design": design.changed(reps=self.design.reps) == self.design,
            "seed": earlier.attrs["seed"] == self.seed,
            "data": earlier.attrs["data"] == self._data_mark,
            "set of quantities": earlier["quantity"].values.tolist() == self.quantities,
        }
        if other := [name for name, is_same in same.items() if not is_same]:
            raise InputError(f"It is of another {listing(other[:3])}.")
        count = min(design.reps, self.design.reps)

        def flat(name: str) -> Any:
            array = earlier[name].values[..., :count]
            return array.reshape(len(self._cells), *array.shape[len(design.sweep) :])

        codes = np.array([self._code(reason) for reason in json.loads(earlier.attrs["failures"])])
        self._values[..., :count] = np.stack([flat(name) for name in _ENDS], axis=3)
        self._truths[..., :count], self._done[:, :count] = flat("truth"), flat("done")
        self._failures[..., :count] = codes[flat("failure")]
