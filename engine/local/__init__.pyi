from .registry import BANDWIDTH_CRITERIA as BANDWIDTH_CRITERIA
from .registry import CHOICE_CRITERIA as CHOICE_CRITERIA
from .registry import KERNELS as KERNELS
from .registry import LOCAL_MODELS as LOCAL_MODELS
