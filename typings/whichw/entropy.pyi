from engine.entropy import *
