from engine._live.surface import *
