from engine._live.trial import *
