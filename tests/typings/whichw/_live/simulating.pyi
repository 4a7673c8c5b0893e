from engine._live.simulating import *
