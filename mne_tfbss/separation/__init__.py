"""Blind source separation, as subclasses of MNE's ICA."""

import sys

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Pickles made by version 0.1 look for the estimators in these modules.
for _former in ("_copula", "_flos", "_tfbss"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]
