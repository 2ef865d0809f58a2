from ._annotate import annotate_rhythms as annotate_rhythms
from ._annotate import annotate_spikes as annotate_spikes
from ._latencies import estimate_latencies as estimate_latencies
