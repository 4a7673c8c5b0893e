from engine._live.terms import *
