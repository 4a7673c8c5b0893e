from engine._live.simulation_catalogue import *
