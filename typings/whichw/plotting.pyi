from engine.plotting import *
