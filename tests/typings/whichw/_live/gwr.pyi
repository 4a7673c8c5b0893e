from engine._live.gwr import *
