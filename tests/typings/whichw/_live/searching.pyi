from engine._live.searching import *
