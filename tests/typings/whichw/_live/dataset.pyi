from engine._live.dataset import *
