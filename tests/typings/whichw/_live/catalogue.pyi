from engine._live.catalogue import *
