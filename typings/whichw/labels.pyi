from engine.labels import *
