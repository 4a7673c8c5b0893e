from engine._live.periods import *
