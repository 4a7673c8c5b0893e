from engine._live.layout import *
