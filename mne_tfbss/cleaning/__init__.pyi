from ._clean import clean as clean
from ._cleaner import Cleaner as Cleaner
from ._cleaner import read_cleaner as read_cleaner
from ._remove_artifacts import remove_artifacts as remove_artifacts
from .components._labels import ArtifactLabels as ArtifactLabels
from .components._labels import label_artifacts as label_artifacts
from .live._cleaner import LiveCleaner as LiveCleaner
