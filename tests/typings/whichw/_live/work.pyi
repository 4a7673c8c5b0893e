from engine._live.work import *
