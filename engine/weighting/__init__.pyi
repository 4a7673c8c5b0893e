from .io.formats import FILE_FORMATS as FILE_FORMATS
from .recipe import Recipe as Recipe
from .recipe import make_recipe as make_recipe
from .recipe import parse_recipe as parse_recipe
from .registry import FAMILIES as FAMILIES
from .registry import ISLANDS as ISLANDS
from .registry import SCALE as SCALE
from .tuning import Tuning as Tuning
