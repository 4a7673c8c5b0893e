"""Pickling a job's request and results, without the data that both sides already have.

Each side puts its own dataset in their place, so one result can be given to many users.
"""

import io
import pickle
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import cloudpickle

import whichw as ww

from ..state.dataset import Dataset
from ..state.request import FitRequest

SAVES_WORK = {"saves_work": True}
"""Marks a field of a request on which the result does not depend."""


def _parts(dataset: Dataset) -> Iterator[tuple[tuple[str, str], object]]:
    """Name the objects that stay behind, each by its period and its kind."""
    yield ("", "whole"), dataset.whole
    yield ("", "all"), dataset.whole.data
    yield ("", "space"), dataset.space
    for period, each in (dataset.by_period.copy() or {"": dataset}).items():
        yield (period, "dataset"), each
        yield (period, "regions"), each.regions
        yield (period, "data"), each.regions.data


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, dataset: Dataset) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._names = {id(part): name for name, part in _parts(dataset)}
        self.has_files = False

    def persistent_id(self, value: object) -> str | None:
        self.has_files |= isinstance(value, FitRequest | ww.Regions) and bool(value.files)
        name = self._names.get(id(value))
        return name and " ".join(name)


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, dataset: Dataset) -> None:
        super().__init__(io.BytesIO(content))
        self._dataset = dataset

    def persistent_load(self, name: str) -> object:
        period, _, kind = name.rpartition(" ")
        return dict(_parts(self._dataset.at(period)))[period, kind]


def packed(value: object, dataset: Dataset) -> bytes:
    """Pickle a value that may refer to a dataset."""
    _Pickler(file := io.BytesIO(), dataset).dump(value)
    return file.getvalue()


def unpacked(content: bytes, dataset: Dataset) -> Any:
    """Unpickle what this server or one of its own workers has packed, and never a user's file."""
    return _Unpickler(content, dataset).load()


def store_matrices(dataset: Dataset, matrices: dict[str, tuple[Any, Any]]) -> None:
    """Store the Ws that came from the other side, each with its tuning if it has one."""
    for name, (matrix, tuning) in matrices.items():
        dataset.space.stored[name] = matrix
        if tuning:
            dataset.space.tunings[name] = tuning


def identity_of(compute: object, request: Any, dataset: Dataset) -> tuple[bytes, bool]:
    """Write a job as bytes that are equal for equal jobs, and say if it holds an uploaded file."""
    if is_dataclass(request) and not isinstance(request, type):
        idle = (field.name for field in fields(request) if field.metadata == SAVES_WORK)
        request = replace(request, **dict.fromkeys(idle))
    pickler = _Pickler(file := io.BytesIO(), dataset)
    pickler.fast = True  # or equal texts would be written differently if they are one object
    pickler.dump(request)
    return packed(compute, dataset) + file.getvalue(), pickler.has_files
