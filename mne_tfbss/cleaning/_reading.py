"""The sample of a recording from which a cleaning is fitted."""

from dataclasses import replace

import mne
from mne.preprocessing import ICA

from .._core.channels import ChannelRoles, Layout, survey_channels
from .._core.sample import Sample, read_sample
from .._core.types import Picks
from ..separation._base import fitted_picks


def is_fitted(ica: ICA) -> bool:
    """Tell whether an ICA has components."""
    return bool(ica.current_fit != "unfitted")


def roles_for(
    inst: mne.io.BaseRaw | mne.BaseEpochs, ica: ICA | None, picks: Picks = None
) -> ChannelRoles:
    """Sort the channels. Of a fitted estimator, only its own are to be cleaned."""
    if ica is None or not is_fitted(ica):
        ref_meg = ica is not None and ica.allow_ref_meg
        return survey_channels(inst, picks, ref_meg=ref_meg)
    fitted_picks(ica, inst)
    roles = survey_channels(inst, "all")
    own = [name for name in ica.ch_names if name not in roles.others]
    return replace(roles, brain=own, layout=Layout.of(inst.info, own))


def read_roles(
    inst: mne.io.BaseRaw | mne.BaseEpochs, roles: ChannelRoles, ica: ICA | None
) -> Sample:
    """Return a sample whose first rows are the brain channels.

    The other rows are only consulted, and have their true types: EOG, ECG, and
    whatever was fitted although it holds no brain signal.
    """
    fitted = ica.ch_names if ica is not None and is_fitted(ica) else []
    names = list(dict.fromkeys([*roles.brain, *fitted, *roles.auxiliary]))
    rows = mne.pick_channels(inst.ch_names, names, ordered=True)
    sample = read_sample(inst, rows, n_auxiliary=len(names) - len(roles.brain))
    sample.info["bads"] = []  # those that are here were asked for by name
    if types := {name: roles.others[name][0] for name in names if name in roles.others}:
        sample.info["projs"].clear()  # which would forbid it
        sample.info.set_channel_types(types, on_unit_change="ignore", verbose="error")
    return sample
