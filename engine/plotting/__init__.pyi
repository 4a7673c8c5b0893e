from .files import FIGURE_FORMATS as FIGURE_FORMATS
from .files import figure_bytes as figure_bytes
from .links import DrawnLinks as DrawnLinks
from .raster import MOST_SHAPES as MOST_SHAPES
from .raster import NOWHERE as NOWHERE
from .raster import Raster as Raster
from .raster import Window as Window
