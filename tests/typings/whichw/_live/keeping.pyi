from engine._live.keeping import *
