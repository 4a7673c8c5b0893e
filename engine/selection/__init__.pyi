from .comparison import MEASURES as MEASURES
from .link_difference import LinkDifference as LinkDifference
from .search.registry import CRITERIA as CRITERIA
from .search.registry import SEARCHABLE as SEARCHABLE
from .search.registry import SYMBOLS as SYMBOLS
from .search.search_space import search_spaces as search_spaces
