from engine._live.entropy import *
