"""Former names, until `cli/simulate.py` and `state/studies.py` have moved. Then delete this.

The command has `whichw.experiments.SimulationReport`, with ``to_netcdf`` and ``replications``.
Studies have ``last_simulation`` and ``keep_simulation`` in `runs.py`, for ``workspace.works``.
"""

from types import SimpleNamespace

from whichw.experiments import SimulationReport as Overview
from whichw.saving import write_atomically as write_atomically

netcdf = SimpleNamespace(
    netcdf_of=lambda results: Overview(results).to_netcdf(),
    replications=lambda results: Overview(results).replications(),
)


class SimulateWork:
    @staticmethod
    def holding(results, *_):
        return Overview(results)
