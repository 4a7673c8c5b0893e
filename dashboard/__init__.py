"""The dashboard and the command line. In a notebook, call it: ``whichw.dashboard(regions)``."""

import sys
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import whichw as ww

    from .server.notebook import Dashboard


class _Opener(ModuleType):
    def __call__(
        self, data: "ww.Regions | ww.Study", *, port: int = 0, height: int = 760
    ) -> "Dashboard":
        """Open the dashboard on regions or a study, by default on any free port of this machine."""
        from .server.notebook import Dashboard

        return Dashboard(data, port, height)


# The package holds the name `whichw.dashboard`, so it must be what is called.
sys.modules[__name__].__class__ = _Opener
