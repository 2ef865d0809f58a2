"""What all events ask of their channels."""

import mne

from .._core.checks import name_some


def check_one_unit(info: mne.Info) -> None:
    """Require channels whose amplitudes can be compared."""
    if len({channel["unit"] for channel in info["chs"]}) > 1:
        types = info.get_channel_types(unique=True)
        raise ValueError(
            f"The amplitudes of {name_some(types)} channels cannot be compared. Choose "
            f"one type, as with picks={types[0]!r}."
        )
