from engine._live.sweep import *
