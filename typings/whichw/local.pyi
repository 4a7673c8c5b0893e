from engine.local import *
