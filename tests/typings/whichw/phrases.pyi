from engine.phrases import *
