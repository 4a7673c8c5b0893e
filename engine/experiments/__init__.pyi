from .registry import AXES as AXES
from .registry import ERRORS as ERRORS
from .registry import MAPS as MAPS
from .registry import OWN_MAP as OWN_MAP
from .registry import PRESETS as PRESETS
