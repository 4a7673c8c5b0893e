from engine._live.teaching import *
