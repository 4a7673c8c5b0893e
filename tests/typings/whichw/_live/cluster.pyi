from engine._live.cluster import *
