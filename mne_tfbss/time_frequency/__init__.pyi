from ._slepian import est_array as est_array
from ._slepian import inverse_est_array as inverse_est_array
from ._tfd import compute_tfd as compute_tfd
from ._tfd import tfd_array as tfd_array
