from engine.parallel import *
