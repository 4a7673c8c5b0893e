from engine._live.plain_text import *
