from ._clean import clean as clean
from ._cleaner import Cleaner as Cleaner
from ._cleaner import read_cleaner as read_cleaner
