"""The dashboard and the command line. In a notebook, call it: ``whichw.dashboard(regions)``."""

import sys
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import whichw as ww

    from .server.notebook import Dashboard


class _CallableModule(ModuleType):
    def __call__(
        self, data: "ww.Regions | ww.Study", *, port: int = 0, height: int = 760
    ) -> "Dashboard":
        """Open the dashboard in a notebook.

        Parameters
        ----------
        data : Regions or Study
        port : int
            The port on this machine, by default any free one.
        height : int
            The height of the frame, in pixels.

        Returns
        -------
        Dashboard
            It shows itself as the last value of a cell, and has ``url``, ``fit()`` and ``stop()``.
        """
        from .server.notebook import Dashboard

        return Dashboard(data, port, height)


# The package holds the name `whichw.dashboard`, so it must be what is called.
sys.modules[__name__].__class__ = _CallableModule
