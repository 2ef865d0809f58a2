"""What a report shows is what the cleaning does."""

import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from mne_tfbss import Cleaner, clean, read_cleaner
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.cleaning._stream import Stream
from mne_tfbss.report import _excerpts
from mne_tfbss.report._maps import _draw
from mne_tfbss.report._measures import spectrum
from mne_tfbss.report._methods import describe_methods
from mne_tfbss.report._review import Review


def review(cleaner, inst):
    return Review(pipeline_of(cleaner).surveyed(inst))


def test_the_record_is_used_only_while_it_is_true(cleaner, raw, tmp_path):
    def is_reused(cleaner, inst):
        return pipeline_of(cleaner).surveyed(inst).record is pipeline_of(cleaner).record

    cleaner.save(tmp_path / "a-cleaner.h5")
    assert is_reused(cleaner, raw)
    assert is_reused(read_cleaner(tmp_path / "a-cleaner.h5"), raw)
    assert not is_reused(cleaner, raw.copy().apply_function(lambda x: x[::-1]))
    assert not is_reused(
        cleaner, raw.copy().set_annotations(mne.Annotations(1, 2, "BAD"))
    )
    cleaner.spared.append((3, 5))
    record = pipeline_of(cleaner).surveyed(raw).record
    assert record.spans["spared"] == [(384, 640)]
    assert not record.energy["bad_channels"][:, 6:10].any()
    assert record.energy["bad_channels"][:, 11].any()
    cleaner.spared.clear()
    cleaner.estimator_.exclude.clear()
    assert "components" not in pipeline_of(cleaner).surveyed(raw).record.energy
    assert "components" in pipeline_of(cleaner).record.energy


def test_a_recording_cleaned_in_place_is_recognised(cleaner, raw):
    with pytest.warns(RuntimeWarning, match="cleaned already"):
        pipeline_of(cleaner).surveyed(cleaner.apply(raw))


def test_stretches_and_spectra_are_those_of_the_result(cleaner, raw, cleaned):
    shown = review(cleaner, raw)
    before, after = (inst.get_data(shown.names.tolist()) for inst in (raw, cleaned))
    first = shown.changed[0]
    samples = np.round(first.times * 128).astype(int)
    np.testing.assert_array_equal(first.before, before[:, samples])
    np.testing.assert_allclose(first.after, after[:, samples], atol=1e-10)
    change = np.abs(before - after)[shown.good].sum(axis=0)
    assert change[samples].max() > 0.8 * change.max()

    assert shown.interpolated == ["C3"]
    ((_, freqs, _, power),) = shown.spectra
    expected = welch(after[shown.names != "C3"], 128, nperseg=256)
    np.testing.assert_allclose(
        power, np.interp(freqs, expected[0], expected[1].mean(0)), 1e-4
    )


def test_courses_and_maps_are_those_of_the_ica(cleaner, raw):
    shown, ica = review(cleaner, raw), cleaner.estimator_
    blink = ica.labels_["eog"][0]
    sources = ica.get_sources(raw).filter(0.3, None, picks="all").get_data()
    for index in (blink, 5):
        start, values = shown.sources()[0][index]
        expected = sources[index, round(start * 128) :][: len(values)]
        assert np.corrcoef(values, expected)[0, 1] > 0.9
    image = np.abs(shown.maps.images[blink])
    assert np.unravel_index(np.nanargmax(image), image.shape)[0] < len(image) / 4


def test_maps_have_the_left_ear_on_the_left():
    positions = mne.channels.make_standard_montage("biosemi32").get_positions()[
        "ch_pos"
    ]
    pattern = np.equal(list(positions), "T7")[:, None].astype(float)
    _, (image,) = _draw(np.array(list(positions.values())), pattern)
    row, column = np.divide(
        np.unravel_index(np.nanargmax(image), image.shape), len(image)
    )
    assert (row, column) == pytest.approx((0.5, 0.05), abs=0.06)


def test_close_calls_come_first(cleaner, raw):
    kept = [i for i, kind in enumerate(cleaner.labels_.kinds) if kind == "other"]
    cleaner.labels_.confidences[:] = 1
    cleaner.labels_.confidences[kept[-2:]] = 0.65, 0.52
    cleaner.estimator_.exclude.append(kept[3])
    order = [row.component for row in review(cleaner, raw).components]
    assert order[:3] == [kept[-1], kept[-2], kept[3]]
    assert order[3] in cleaner.labels_.exclude
    assert sorted(order) == list(range(cleaner.estimator_.n_components_))


def test_the_methods_state_what_was_done(cleaner, raw):
    cleaner.estimator_.exclude, cleaner.spared = (
        [cleaner.labels_.exclude[0], 7],
        [(1, 2)],
    )
    text, references = describe_methods(review(cleaner, raw))
    for fact in (
        "16 EEG channels, 40 s at 128 Hz",
        f"into {cleaner.estimator_.n_components_} components",
        "confidence of 0.5",
        "2 (1 eye and 1 other) were subtracted",
        "interpolate 1 bad channel (C3)",
        "1 component removed and 1 span left uncleaned",
    ):
        assert fact in text
    assert any(entry.startswith("Perrin") for entry in references)
    assert not any(entry.startswith("Keziou") for entry in references)


def test_no_more_is_read_of_a_longer_recording(cleaner, raw, monkeypatch):
    long = mne.io.RawArray(np.tile(raw.get_data(), 8), raw.info)
    long[:, 20_000:20_100] = 30 * raw.get_data()[:, 500:600]
    stream, lengths, excerpt = pipeline_of(cleaner).surveyed(long), [], Stream.excerpt
    monkeypatch.setattr(_excerpts, "_SAMPLED_VALUES", 3 * 16 * 1280)
    monkeypatch.setattr(
        Stream,
        "excerpt",
        lambda self, a, b: lengths.append(b - a) or excerpt(self, a, b),
    )
    shown = Review(stream)
    shown.sources()
    assert set(lengths) == {1280}
    assert len(lengths) <= 12
    starts = [part.start for part in shown.excerpts.sampled]
    assert starts == pytest.approx(np.array([1, 3, 5]) * long.n_times / 6 - 640, abs=1)


@given(st.integers(8, 600), st.sampled_from([50.0, 128.0]))
def test_spectra_are_welchs(length, sfreq):
    data = np.random.default_rng(length).standard_normal((2, length))
    size = min(round(2 * sfreq), length)
    freqs, power = spectrum([data, data[:, :3]], sfreq)
    every, expected = welch(data, sfreq, nperseg=size, noverlap=size - size // 2)
    np.testing.assert_allclose(power, expected[:, np.searchsorted(every, freqs - 1e-9)])


def test_plot_draws_the_timeline_in_given_axes(cleaner, raw):
    figure, axes = plt.subplots()
    assert cleaner.plot(raw, axes=axes) is figure
    texts = [text.get_text() for text in axes.texts]
    assert {"Components", "Bad channels", "C3", "Beyond repair"} <= set(texts)
    assert axes.get_xlim() == (0, 40)
    blinks = axes.images[0].get_array()
    assert raw.ch_names[blinks.mean(axis=1).argmax()].startswith("Fp")


def _intracranial_with_gaps(raw):
    types = dict.fromkeys(raw.pick("eeg").crop(0, 14).ch_names, "seeg")
    raw[:, 1000:1200] = np.nan
    raw.set_annotations(mne.Annotations(7, 3, "BAD_gap"))
    return raw.set_montage(None).set_channel_types(types)


def _meg_epochs(raw):
    raw.pick("eeg").drop_channels("C3").crop(0, 14).apply_function(lambda x: 1e-8 * x)
    types = {name: "grad" if i % 3 else "mag" for i, name in enumerate(raw.ch_names)}
    raw.set_channel_types(types, on_unit_change="ignore")
    raw.info["chs"][2]["loc"][:] = raw.info["chs"][1]["loc"]
    return mne.make_fixed_length_epochs(raw, 2.0)


def _too_short(raw):
    return raw.crop(0, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("make", [_intracranial_with_gaps, _meg_epochs, _too_short])
def test_every_kind_of_recording_is_shown_whole(make, raw):
    cleaner = Cleaner().fit(inst := make(raw), verbose="error")
    report = cleaner.add_to_report(mne.Report(), inst, title="<i>Run")
    page, ica = "".join(report.html), cleaner.estimator_
    assert page.count('class="tfbss-card"') == (ica.n_components_ if ica else 0)
    assert (ica is None) == (make is _too_short)
    assert ("<image" in page) == (make is _meg_epochs)
    assert "<i>" not in page
    assert " nan" not in page
    assert not re.search(r"[ \[](NaN|-?Infinity)[,\]}]", page.split("<script>")[0])


def test_plot_gives_the_reasons(cleaner, raw):
    (reasons,) = cleaner.plot(raw).texts
    words = " ".join(reasons.get_text().split())
    assert "C3, interpolated" in words
    assert cleaner.labels_.reasons[cleaner.labels_.exclude[0]][:60] in words


def test_wrong_calls_say_what_to_do(cleaner, raw):
    with pytest.raises(RuntimeError, match="Call fit first"):
        Cleaner().plot(raw)
    with pytest.raises(TypeError, match=r"must be an mne\.Report"):
        cleaner.add_to_report(raw, mne.Report())


def test_a_map_peaks_where_its_reason_says(cleaner, raw):
    shown, named = review(cleaner, raw), 0
    for row in shown.components:
        if found := re.search(r"strongest at (\w+)", row.reason):
            assert [*shown.maps.largest(row.component, 1)] == [found[1]]
            named += 1
    assert named > 10


@pytest.mark.slow
def test_a_seizures_page_says_how_much_changed_and_offers_no_idle_switch(recording):
    path = recording("chbmit/chb01_03_Seizure.edf")
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    cleaned, cleaner = clean(raw, verbose="error")
    removed = np.abs(raw.get_data() - cleaned.get_data()).max(axis=0)
    share = np.mean(removed.reshape(-1, 128).max(axis=1) > 50e-6)
    page = "".join(cleaner.add_to_report(mne.Report(), raw).html)
    stated = re.search(r"(\d+)%</b> of the time changed", page)
    assert int(stated[1]) / 100 == pytest.approx(share, abs=0.2)
    assert 'data-what="channel"' not in page
    assert "the montage is bipolar: every channel" in page
