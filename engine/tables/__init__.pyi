from .files import TABLE_FORMATS as TABLE_FORMATS
from .files import table_bytes as table_bytes
from .html import html_table as html_table
from .printed import main_columns as main_columns
from .printed import main_tests as main_tests
from .printed import main_votes as main_votes
