from ._array import separate_array as separate_array
from ._io import read_bss as read_bss
from .copula import CopulaBSS as CopulaBSS
from .flos import FLOS as FLOS
from .flos import estimate_evoked as estimate_evoked
from .tfbss import TFBSS as TFBSS
