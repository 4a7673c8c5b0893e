from engine.experiments import *
