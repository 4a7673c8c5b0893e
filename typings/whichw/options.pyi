from engine.options import *
