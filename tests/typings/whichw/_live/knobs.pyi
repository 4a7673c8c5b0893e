from engine._live.knobs import *
