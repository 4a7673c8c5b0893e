"""SUR with a spatial lag, by 2SLS in each period or by 3SLS (Anselin 1988, Tables 12.21–22)."""

from typing import Any

import numpy as np

from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Floats
from ...numerics.least_squares import column_basis
from ..endogenous import WEAK_F
from ..estimate import Problem
from .equations import Equations, SystemEstimate, channels, places_of, side_by_side, with_means
from .layout import by_period, lag, require_balance
from .three_stage import InstrumentedSystem, SystemFit


class _Instruments:
    def __init__(
        self,
        problem: Problem,
        unbalanced: str,
        instruments: int,
        instrument_lags: str | None,
        instrument_columns: str | None,
    ) -> None:
        require_balance(problem, unbalanced)
        self._problem, self.system = problem, Equations(problem)
        base = problem.source.columns(instrument_lags)[1] if instrument_lags else problem.regressors
        blocks, power = [self.system.x], by_period(problem, base)
        for _ in range(instruments if power.size else 0):
            blocks.append(power := lag(problem.within, power))
        if instrument_columns:
            blocks.append(by_period(problem, problem.source.columns(instrument_columns)[1]))
        self._instruments, self._wy = np.concatenate(blocks, 2), lag(problem.within, self.system.y)

    def own(self) -> list[Floats]:
        return self._checked(list(map(column_basis, self._instruments)), "Lower instruments")

    def common(self) -> list[Floats]:
        bases = [column_basis(side_by_side(self._instruments))] * self.system.count
        return self._checked(bases, "Set sharing to “own”")

    def _checked(self, bases: list[Floats], cure: str) -> list[Floats]:
        if max(basis.shape[1] for basis in bases) >= self.system.n:
            raise InputError(
                f"Too few regions: {self.system.n} cannot support so many instruments. {cure}, "
                "use fewer regressors, or use the method ml."
            )
        return bases

    def projected(self, bases: list[Floats]) -> InstrumentedSystem:
        system, cure = self.system, "Add a regressor or an instrument, or use the method ml."
        regressors = list(np.concatenate([system.x, self._wy[..., None]], 2))
        return InstrumentedSystem(system.layout, system.y, regressors, bases, cure)

    def _weak(self, bases: list[Floats]) -> tuple[str, ...]:
        system, unexplained, ratios = self.system, self.system.residuals(self._wy), {}
        for label, basis, wy in zip(system.layout.labels, bases, unexplained, strict=True):
            along, size = wy @ basis, basis.shape[1]
            gain = along @ along
            noise = max(wy @ wy - gain, 1e-300) / (system.n - size)
            ratios[label] = gain / (size - system.k) / noise
        if not (weak := [label for label, ratio in ratios.items() if ratio < WEAK_F]):
            return ()
        return (
            f"The instruments are weak in {listing(weak, 4)} (first-stage F down to "
            f"{min(ratios.values()):.1f}), so ρ and its interval are unreliable. Maximum "
            "likelihood does not need instruments.",
        )

    def result(self, found: SystemFit, bases: list[Floats], is_correlated: bool) -> SystemEstimate:
        problem, layout = self._problem, self.system.layout
        names = [*problem.design.names, "rho"]
        shared = places_of(names, self.system.count)
        estimate = SystemEstimate(
            names=tuple(f"{name}[{label}]" for label in layout.labels for name in names),
            **found.fields(),
            notes=self._weak(bases) + layout.few_rows_notes(self.system.n, is_correlated),
            channels=channels(problem, layout, shared),
            shared=shared,
            is_correlated=is_correlated,
        )
        return with_means(estimate, list(problem.terms), problem.within)


def two_stage(problem: Problem, **options: Any) -> SystemEstimate:
    model = _Instruments(problem, **options)
    bases = model.own()
    return model.result(model.projected(bases).two_stage(), bases, False)


def three_stage(problem: Problem, *, sharing: str, **options: Any) -> SystemEstimate:
    model = _Instruments(problem, **options)
    bases = model.common() if sharing in ("common", "book") else model.own()
    last = model.projected(bases)
    sigma = (model.projected(model.own()) if sharing == "book" else last).sigma()
    found = last.by_moments(sigma) if sharing == "own" else last.three_stage(sigma)
    return model.result(found, bases, True)
