"""Tell whether a recording holds the caps of several people, and which is whose."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

import mne
import numpy as np

from .electrodes import standard_name

_FEWEST = 4  # electrodes in a cap, as in a headband
_COVERED = 0.75  # of the electrodes, which the caps must hold between them
_SAME_PLACE = 4  # decimals of a metre
_NUMBERED = re.compile(r"[a-h]\d+")  # as in the caps of EGI and BioSemi


def find_caps(info: mne.Info, names: Sequence[str]) -> list[list[str]]:
    """Group some channels by person. Those of nobody's cap make a last group.

    There are several caps if the same sites occur again: by names such as "Fp1-0" and
    "Fp1-1", "1-A1" and "2-A1" or "S1_Cz" and "S2_Cz", or else by their positions.
    """
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    eeg = [name for name in names if types[name] == "eeg"]
    splits = [_by_word(eeg, place) for place in (0, 1, 2, -1)]
    splits.append(_by_position(info, eeg))
    found = [caps for split in splits if (caps := _alike(split, len(eeg)))]
    if not found:
        return [list(names)]
    caps = min(found, key=len)
    taken = {name for cap in caps for name in cap}
    rest = [name for name in names if name not in taken]
    return [*caps, rest] if rest else caps


def leads_of(caps: list[list[str]], leads: Sequence[str]) -> list[list[str]]:
    """Give each cap the EOG and ECG leads with its tag, and those with nobody's."""
    tags = [set.intersection(*(set(_words(name)) for name in cap)) for cap in caps]
    tags = [own - set.intersection(*tags) for own in tags]
    owners = {n: [bool(own & set(_words(n))) for own in tags] for n in leads}
    return [
        [name for name in leads if owners[name][index] or not any(owners[name])]
        for index in range(len(caps))
    ]


def _words(name: str) -> list[str]:
    # "Fp1_2" and "S2 Fp1", but also "2Fp1"
    return re.findall(r"^\d+(?=[a-z])|[a-z0-9]+", name.lower())


def _by_word(names: list[str], place: int) -> list[dict[Hashable, str]]:
    """Take one word of each name for its site, and the others for its person."""
    groups: dict[tuple[str, ...], dict[Hashable, str]] = defaultdict(dict)
    for name in names:
        if len(words := _words(name)) > max(place, 0):
            site = words.pop(place)
            if standard_name(site) or _NUMBERED.fullmatch(site):
                groups[tuple(words)][site] = name
    return list(groups.values())


def _by_position(info: mne.Info, names: list[str]) -> list[dict[Hashable, str]]:
    """Give the first electrode at each place to the first person, and so on."""
    groups: list[dict[Hashable, str]] = [{} for _ in names]
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    for name in names:
        if np.isfinite(places[name]).all() and places[name].any():
            site = tuple(places[name].round(_SAME_PLACE))
            next(group for group in groups if site not in group)[site] = name
    return groups


def _alike(groups: list[dict[Hashable, str]], n_names: int) -> list[list[str]]:
    """Keep the groups that have most sites in common with the largest, if many do."""
    largest = max(groups, key=len, default={})
    caps = [
        list(group.values())
        for group in groups
        if len(group.keys() & largest.keys()) >= max(_FEWEST, 0.6 * len(group))
    ]
    return caps if len(caps) > 1 and sum(map(len, caps)) >= _COVERED * n_names else []
