from engine._live.simulation_choices import *
