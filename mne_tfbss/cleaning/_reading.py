"""The sample of a recording from which components are fitted and labelled."""

from dataclasses import replace

import mne
from mne.preprocessing import ICA

from .._core.channels import ChannelRoles, Layout, survey_channels
from .._core.log import logger, warn
from .._core.sample import Sample, read_sample
from .._core.types import Picks
from ..separation._base import fitted_picks
from .bad_channels._detection import FLAT, REFERENCE, find_broken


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

    The other rows are only consulted, and have their true types: witnesses, and
    whatever was fitted although it holds no brain signal.
    """
    fitted = ica.ch_names if ica is not None and is_fitted(ica) else []
    names = list(dict.fromkeys([*roles.brain, *fitted, *roles.witnesses]))
    rows = mne.pick_channels(inst.ch_names, names, ordered=True)
    sample = read_sample(inst, rows, n_witnesses=len(names) - len(roles.brain))
    sample.info["bads"] = []  # those that are here were asked for by name
    if types := {name: roles.others[name][0] for name in names if name in roles.others}:
        sample.info["projs"].clear()  # which would forbid it
        sample.info.set_channel_types(types, on_unit_change="ignore", verbose="error")
    return sample


def sample_for(
    inst: mne.io.BaseRaw | mne.BaseEpochs, ica: ICA | None, picks: Picks = None
) -> tuple[Sample, list[str]]:
    """Return a sample without what would spoil a fit, and the channels to clean."""
    roles = roles_for(inst, ica, picks)
    sample = read_roles(inst, roles, ica)
    broken = [] if ica is not None and is_fitted(ica) else _grossly_broken(sample)
    return (
        sample.pick([name for name in sample.info["ch_names"] if name not in broken]),
        [name for name in roles.brain if name not in broken],
    )


def _grossly_broken(sample: Sample) -> list[str]:
    faults = {name: f for name, f in find_broken(sample).items() if f.gross}
    for name, fault in faults.items():
        if fault in (FLAT, REFERENCE):
            logger.info(f"Leaving {name} as it is: {fault.reason}")
        else:
            warn(
                f"{name} is left out of the fit, and stays as it is: {fault.reason}. "
                'Add it to info["bads"], or use mne_tfbss.clean, which repairs it.'
            )
    return list(faults)
