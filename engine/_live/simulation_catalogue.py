"""The registries of a simulation, for building controls. Imports no numerical library."""

from ..experiments.registry import ANALYSTS, AXES, ERRORS, MAPS, OWN_MAP, PRESETS

__all__ = ["ANALYSTS", "AXES", "ERRORS", "MAPS", "OWN_MAP", "PRESETS"]
