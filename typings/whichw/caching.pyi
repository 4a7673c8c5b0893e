from engine.caching import *
