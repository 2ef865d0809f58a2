"""One fit and one choice of components for the runs of a session."""

import mne
import numpy as np
import pytest

from mne_tfbss import Cleaner, read_cleaner
from mne_tfbss.batch import _fitting, _recording, clean_files
from mne_tfbss.simulation import make_eeg

OPTIONS = {"fit_per": "session", "steps": "components", "report": False}


@pytest.fixture(scope="module")
def runs():
    raw = make_eeg(16, 90.0, sfreq=100.0, artifacts=["blink"], rng=0).raw
    return [raw.copy().crop(at, at + 29.99) for at in (0, 30, 60)]


@pytest.fixture
def sources(write, runs):
    return [write(f"one/{n}_raw.fif", raw=r) for n, r in zip("abc", runs, strict=True)]


def statuses(*args, **options):
    return [row["status"] for row in clean_files(*args, **OPTIONS | options)]


def excluded(out):
    return [read_cleaner(out / f"{n}-cleaner.h5").estimator_.exclude for n in "abc"]


def switch(table, component):
    header, *rows = (line.split("\t") for line in table.read_text().splitlines())
    cell = rows[component][at := header.index("removed")]
    rows[component][at] = str(cell.lower() != "true").lower()
    table.write_text("\n".join(map("\t".join, [header, *rows])))


def test_a_folder_shares_a_fit_and_resumes(sources, runs, write, out, monkeypatch):
    other = write("two/d_raw.fif", raw=runs[0])
    rows = clean_files(other.parents[1], out, **OPTIONS)
    loaded = [mne.io.read_raw(source) for source in sources]
    shared, alone = (Cleaner(steps="components").fit(x) for x in (loaded, loaded[0]))
    for row, cleaner, raw in zip(
        rows, [*[shared] * 3, alone], [*loaded, loaded[0]], strict=True
    ):
        cleaned = mne.io.read_raw(row["cleaned"]).get_data()
        np.testing.assert_allclose(
            cleaned, cleaner.apply(raw.copy()).get_data(), atol=1e-8
        )
    with monkeypatch.context() as patch:
        patch.delattr(_fitting, "_make_cleaner")
        rows[1]["cleaned"].unlink()
        assert statuses(sources, out) == ["skipped", "cleaned", "skipped"]
    write("one/c_raw.fif", raw=runs[2].copy().crop(1))
    assert statuses([*sources, other], out) == ["cleaned"] * 3 + ["skipped"]
    with pytest.warns(RuntimeWarning, match="no part in the fit: c"):
        assert statuses(sources[:2], out) == ["cleaned"] * 2


def test_one_choice_holds_for_all(sources, out, monkeypatch):
    clean_files(sources, out, **OPTIONS)
    assert excluded(out) == [[0]] * 3
    switch(out / "a_components.tsv", 0)
    switch(out / "b_components.tsv", 5)
    with monkeypatch.context() as patch:
        patch.delattr(_recording, "follow")
        with pytest.warns(RuntimeWarning, match="3 of 3"):
            clean_files(sources, out, **OPTIONS)
    assert statuses(sources, out) == ["cleaned"] * 3
    assert excluded(out) == [[5]] * 3
    assert statuses(sources, out) == ["skipped"] * 3
    switch(out / "c_components.tsv", 5)
    clean_files(sources, out, **OPTIONS)
    assert excluded(out) == [[]] * 3
    (out / "b_components.tsv").unlink()
    clean_files(sources, out, **OPTIONS)
    assert excluded(out) == [[0]] * 3


def test_other_caps_are_fitted_apart_and_faults_fail_alone(sources, runs, write, out):
    fewer = write("one/d_raw.fif", raw=runs[0].copy().pick(range(11)))
    holed = runs[0].copy()
    holed[0, 500] = np.nan
    write("one/e_raw.fif", raw=holed)
    fewer.with_name("f_raw.fif").write_bytes(b"")
    with pytest.warns(RuntimeWarning, match="2 of 6 recordings failed: e, f"):
        rows = clean_files(fewer.parent, out, **OPTIONS)
    assert "apart from d of its session: it also has" in rows[0]["warnings"]
    assert "NaN" in rows[4]["cause"]
    fits = [read_cleaner(row["cleaner"]).estimator_.n_samples_ for row in rows[:4]]
    assert fits[0] == fits[1] == fits[2] > 2 * fits[3]


@pytest.mark.slow
def test_on_dask(sources, out):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        n_workers=1, processes=False, protocol="inproc", dashboard_address=None
    ) as client:
        assert statuses(sources, out, scheduler=client) == ["cleaned"] * 3
    assert statuses(sources, out) == ["skipped"] * 3
