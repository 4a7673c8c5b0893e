from .cluster import connect as connect
from .processes import Core as Core
from .processes import core_count as core_count
