"""The sample of a recording from which components are fitted and labelled."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.preprocessing import ICA

from .._core.picks import pick_indices
from .._core.sample import Sample, read_sample
from .._core.types import Array, Picks
from ..separation._base import fitted_picks


def is_fitted(ica: ICA) -> bool:
    """Tell whether an ICA has components."""
    return bool(ica.current_fit != "unfitted")


def checked_picks(
    ica: ICA, inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked
) -> Array:
    """Find the fitted channels in a recording, which must suit the fit."""
    picks = fitted_picks(ica, inst)
    if ica.info is not None:
        fitted, given = (
            {
                int(ch["coil_type"]) >> 16
                for ch in chs
                if ch["kind"] == FIFF.FIFFV_MEG_CH
            }
            for chs in (ica.info["chs"], [inst.info["chs"][pick] for pick in picks])
        )
        if fitted and given and fitted != given:
            raise RuntimeError(
                f"Compensation grade of the estimator ({max(fitted)}) and of the "
                f"recording ({max(given)}) do not match. Call "
                f"apply_gradient_compensation({max(fitted)}) on the recording, or fit "
                "again."
            )
    return picks


def sample_for(
    inst: mne.io.BaseRaw | mne.BaseEpochs, ica: ICA | None, picks: Picks = None
) -> tuple[Sample, list[str]]:
    """Return the sample, witnesses last, and the names of the channels to fit."""
    if ica is not None and is_fitted(ica):
        own = checked_picks(ica, inst)
    else:
        ref_meg = ica is not None and ica.allow_ref_meg
        own = pick_indices(inst.info, picks, ref_meg=ref_meg)
    leads = mne.pick_types(inst.info, eog=True, ecg=True, exclude="bads")
    leads = np.setdiff1d(leads, own)
    sample = read_sample(inst, np.append(own, leads), n_witnesses=len(leads))
    sample.info["bads"] = []  # those that are here were asked for by name
    return sample, [inst.ch_names[pick] for pick in own]
