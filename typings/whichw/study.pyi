from engine.study import *
