"""What a study reports: rhythms, spikes and the latencies of single trials."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
