from engine._live.link_difference import *
