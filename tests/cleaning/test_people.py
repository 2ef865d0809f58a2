"""Two people in one recording come out as each would alone."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import TFBSS, Cleaner, clean, read_cleaner, remove_artifacts
from mne_tfbss._core.caps import find_caps, leads_of

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP = TEN_TWENTY.split()
FORMS = ["{}-{}", "{}_{}", "{1}-{0}", "{1}{0}", "P{1}_{0}", "EEG {} sub{}", "S{1} {0}"]


def as_raw(data, names):
    return mne.io.RawArray(np.array(data), mne.create_info(names, 160.0, "eeg"))


def named(form, sites=CAP, count=2):
    return [[form.format(site, 1 + i) for site in sites] for i in range(count)]


def caps_of(names, info=None):
    return find_caps(info or mne.create_info(names, 100.0, "eeg"), names)


@pytest.fixture(scope="module")
def heads(recording):
    runs = [recording(f"eegmmidb/S001R0{run}.edf") for run in (3, 4)]
    raws = [mne.io.read_raw(run, verbose="error") for run in runs]
    for raw in raws:
        mne.datasets.eegbci.standardize(raw)
    first, second = (raw.get_data(CAP, stop=6400) for raw in raws)
    first[CAP.index("C3")] = 0
    return first, second - second.mean(axis=0)


@pytest.fixture(scope="module")
def alone(heads):
    return [clean(as_raw(head, CAP)) for head in heads]


@pytest.fixture(scope="module")
def both(heads):
    raw = as_raw(np.vstack(heads), np.ravel(named("P{1}_{0}")).tolist())
    return raw, *clean(raw)


@given(st.sampled_from(FORMS), st.integers(4, 19), st.integers(2, 3), st.randoms())
def test_caps_are_found_by_their_names(form, size, count, random):
    caps = named(form, CAP[:size], count)
    names = np.ravel(caps).tolist()
    random.shuffle(names)
    assert sorted(map(sorted, caps_of(names))) == sorted(map(sorted, caps))


def test_caps_without_a_tag_with_numbers_or_with_positions_alone():
    assert caps_of([*CAP, *(tagged := named("{}_{}")[1]), "X"]) == [CAP, tagged, ["X"]]
    caps = named("{1}-{0}", [f"{bank}{i}" for bank in "AB" for i in range(1, 33)])
    assert caps_of(caps[0] + caps[1]) == caps
    info = mne.create_info([f"EEG {i:03}" for i in range(16)], 100.0, "eeg")
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:3] = 0.01 * (index % 8), 0.05, 0.05
    assert caps_of(info["ch_names"], info) == [
        info["ch_names"][:8],
        info["ch_names"][8:],
    ]


@pytest.mark.parametrize(
    "names",
    [
        CAP,
        [f"EEG {site}-{'A1' if i % 2 else 'A2'}" for i, site in enumerate(CAP)],
        [f"{a}-{b}" for step in (1, 2) for a, b in zip(CAP, CAP[step:], strict=False)],
        [*CAP, "Cz-1"],
    ],
)
def test_one_person_is_one_cap(names):
    assert caps_of(names) == [names]


def test_leads_go_to_their_own_person():
    leads = leads_of(named("{}-{}"), ["EOG-2", "EOG-1", "ECG"])
    assert leads == [["EOG-1", "ECG"], ["EOG-2", "ECG"]]


def test_each_is_cleaned_as_if_alone(both, alone):
    _, cleaned, cleaner = both
    right = np.vstack([raw.get_data() for raw, _ in alone])
    assert np.std(cleaned.get_data() - right) < 1e-3 * np.std(right)
    assert cleaner.bad_channels_ == ["P1_C3"]
    kinds = [kind for _, own in alone for kind in own.labels_.kinds]
    assert cleaner.labels_.kinds == kinds
    assert cleaner.estimator_.exclude == cleaner.labels_.exclude


def test_the_estimator_is_one_ica_of_both(both, alone, heads):
    raw, _, cleaner = both
    ours = cleaner.estimator_.apply(raw.copy()).get_data()
    pairs = zip(alone, heads, strict=True)
    right = [own.estimator_.apply(as_raw(x, CAP)).get_data() for (_, own), x in pairs]
    assert_allclose(ours, np.vstack(right), atol=1e-10)


def test_one_file_and_a_choice_about_one_person(both, tmp_path):
    raw, cleaned, cleaner = both
    cleaner.save(tmp_path / "a-cleaner.h5")
    again = read_cleaner(tmp_path / "a-cleaner.h5")
    assert repr(again) == repr(cleaner)
    assert "(cap 2)" in "".join(again.add_to_report(mne.Report(), raw).html)
    again.estimator_.exclude = [i for i in again.estimator_.exclude if i < 18]
    change = np.abs(clean(raw, again)[0].get_data() - cleaned.get_data())
    assert change[:19].max() < 1e-8
    assert change[19:].max() > 1e-4


@pytest.mark.filterwarnings("ignore:.*left out of the fit", "ignore:.*high-pass")
def test_an_ica_across_both_is_refused_and_ours_is_taken(both):
    raw, _, cleaner = both
    good = raw.copy().drop_channels("P1_C3")
    with pytest.raises(ValueError, match="mixes the channels of several people"):
        Cleaner(TFBSS(4).fit(good)).fit(good)
    _, again = remove_artifacts(raw, cleaner.estimator_)
    assert_array_equal(again.get_components(), cleaner.estimator_.get_components())


def test_a_stream_is_cleaned_for_each_alone(heads, alone, both):
    live = both[2].live()
    each = [
        cleaner.live().process(head[:, :480])
        for head, (_, cleaner) in zip(heads, alone, strict=True)
    ]
    assert_allclose(live.process(np.vstack(heads)[:, :480]), np.vstack(each), atol=1e-8)
