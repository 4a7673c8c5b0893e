from engine.limits import *
