from engine._live.duel import *
