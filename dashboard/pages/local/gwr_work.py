from whichw.local import GWR_MAPS

MAPS = GWR_MAPS
