"""A pytest plugin that puts one of our estimators in the place of MNE's ICA."""

import os

import mne
import mne.conftest
import pytest

import mne_tfbss

ESTIMATOR_KEY = "MNE_TFBSS_TESTED_ESTIMATOR"


def construct(*args, method="fastica", fit_params=None, **options):
    """Take ICA's arguments. The two that choose its solver are only a name here."""
    mne.preprocessing.ICA(method=method, fit_params=fit_params)
    estimator = getattr(mne_tfbss, os.environ[ESTIMATOR_KEY])(*args, **options)
    estimator.method = method
    return estimator


def pytest_configure(config):
    data = config.invocation_params.dir / "io" / "tests" / "data"
    mne.conftest.fname_raw_io = data / "test_raw.fif"
    mne.conftest.fname_event_io = data / "test-eve.fif"


def pytest_collection_modifyitems(items):
    # Warnings are errors, but for three that these tests provoke in MNE's own ICA.
    # A test that expects one of them must still get it.
    for item in items:
        for text in ("outside the data range", "high-pass filtered", "not converge"):
            item.add_marker(pytest.mark.filterwarnings(f"ignore:.*{text}"))


@pytest.fixture(autouse=True)
def _substitute(request, monkeypatch):
    if os.environ[ESTIMATOR_KEY] != "ICA":
        name = "_ICA" if hasattr(request.module, "_ICA") else "ICA"
        monkeypatch.setattr(request.module, name, construct)
