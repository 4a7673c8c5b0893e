from engine._live.comparing import *
