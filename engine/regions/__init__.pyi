from .io.decoding import text_of as text_of
from .load_options import LOAD_OPTIONS as LOAD_OPTIONS
from .space import Space as Space
