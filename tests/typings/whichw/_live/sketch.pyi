from engine._live.sketch import *
