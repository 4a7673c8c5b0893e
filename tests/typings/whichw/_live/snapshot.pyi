from engine._live.snapshot import *
