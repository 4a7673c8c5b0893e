from engine._live.neighbourhoods import *
