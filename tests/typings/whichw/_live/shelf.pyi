from engine._live.shelf import *
