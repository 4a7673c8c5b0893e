from engine.weighting import *
