from engine.fitting import *
