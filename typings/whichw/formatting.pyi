from engine.formatting import *
