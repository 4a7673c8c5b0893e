from .registry import FORMS as FORMS
from .registry import SUPPORTS as SUPPORTS
