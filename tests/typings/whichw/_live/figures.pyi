from engine._live.figures import *
