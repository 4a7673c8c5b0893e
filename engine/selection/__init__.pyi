from .search.registry import CRITERIA as CRITERIA
from .search.registry import SEARCHABLE as SEARCHABLE
