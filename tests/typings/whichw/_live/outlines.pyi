from engine._live.outlines import *
