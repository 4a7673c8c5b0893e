from engine.selection import *
