"""What a channel's name says about it.

Many formats have no channel types, and MNE then calls everything EEG.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from .electrodes import standard_name

_SIDE = "(left|right|upper|lower|up|down|[lrhv])?"
_AXIS = "[xyz]?"

# Words that no electrode on or in the head is named by.
_CERTAIN = {
    "eog": r"[a-z]*eog[a-z]*",
    "ecg": r"[a-z]*e[ck]g[a-z]*",
    "emg": rf"[a-z]*emg[a-z]*|{_SIDE}(chin|leg|legs|menton|kinn|bein|jambe){_SIDE}",
    "misc": r"trig(ger)?s?|markers?|status|events?|stim|sync|photic|photo(diode)?"
    r"|(packet|sample)?(counter|count|index)|packet|time(stamps?)?|battery"
    r"|(heart|pulse|resp)rate|rate|bpm|pulse|pleth[a-z]*|ppg|bvp|spo|sao|osat|etco"
    rf"|snor[a-z]*|(air)?flow|effort|resp[a-z]*|accel[a-z]*|gyro?{_AXIS}|gsr|dc|cq"
    r"|f?nirs|hb[ort]|hhb|(de)?oxyhb",
}
# Words that may also name a shaft or a strip: LOC1 to LOC8 lie on the left
# occipital lobe, and ACC1 to ACC8 in the anterior cingulate.
_LIKELY = {
    "eog": rf"[hv]eo[lrud]?|[lr]oc|{_SIDE}(eyes?|canthus|auge|oeil){_SIDE}|[lr]?[ils]o"
    r"|[lr][hv]e|[lr]uc|[lr]lc|blink",
    "ecg": r"heart|cardiac|av[lf]",
    "emg": rf"{_SIDE}(arm|tib[a-z]*|mass(eter)?|(sub)?mental(is)?|subm|delt(oid)?|neck"
    rf"|jaw|zygo[a-z]*|corr(ugator)?|fdi|apb|plm){_SIDE}|[lr]at",
    "misc": rf"hr|hrv|pr|rr|ibi|bp|abp|nibp|acc{_AXIS}|mag[xyz]|[xyz]dir|eda|scr|temp"
    r"|temperature|therm[a-z]*|thor[a-z]*|tho|chest|abd[a-z]*|belt|breath[a-z]*|nasal"
    r"|oral|cannula|ptaf|c?pap|press(ure)?|pos|position|body|light|lux|mic|microphone"
    r"|sound|audio|oxy[a-z]*|sat|co|erg|mk|mark|sti|ttl|din|cnt|sample|interpolated"
    r"|quality|impedance|rssi|vns|bursts|suppr|gaze[xy]?|pupil",
}
# An amplifier's spare inputs, unless it calls all its inputs so.
_SPARE = r"exg|aux|ext|bip|misc|analog|ain"
_SHAFT_CONTACTS = 4
_EARS = {"a1", "a2", "m1", "m2"}


def type_by_name(names: Sequence[str], *, intracranial: bool = False) -> dict[str, str]:
    """Map the names that are not those of brain signal to an MNE channel type.

    Pass all the names of a recording: E1 is at an eye in a sleep study, but not
    beside E3. Among ``intracranial`` contacts, only the plainest names count.
    """
    stems = Counter(tuple(_letters(name)) for name in names)
    has_net = any(_parts(name)[:1] in (["e3"], ["e4"], ["e5"]) for name in names)
    spare = [name for name in names if _has_word(name, _SPARE)]
    types = {}
    for name in names:
        parts = _parts(name)
        kind = _match(name, _CERTAIN)
        if "$" in name:  # Nihon Kohden's marks of which reference is in use
            kind = "misc"
        if kind is None and parts and not intracranial:
            if len(set(parts[:2]) & _EARS) == 2:
                kind = "misc"  # one ear against the other
            elif standard_name(parts[0]) is not None:
                continue
            elif parts[0] in ("e1", "e2") and not has_net:
                kind = "eog"
            elif name in spare and 2 * len(spare) < len(names):
                kind = "misc"
            elif stems[tuple(_letters(name))] < _SHAFT_CONTACTS:
                kind = _match(name, _LIKELY)
        if kind is not None:
            types[name] = kind
    return types


@lru_cache(maxsize=4096)
def electrode_pair(name: str) -> tuple[str, str] | None:
    """Return the two 10-05 electrodes in a label such as "EEG FP1-F7"."""
    found = [standard_name(part) for part in _parts(name)[:2]]
    if len(found) < 2 or found[0] is None or found[1] is None:
        return None
    return found[0], found[1]


def is_bipolar(names: Sequence[str]) -> bool:
    """Tell whether most channels are pairs that share no reference."""
    pairs = [pair for pair in map(electrode_pair, names) if pair is not None]
    chained = [second for _, second in pairs if second.lower() not in _EARS]
    # One first electrode throughout is a tag or a reference, as in "P1_Cz".
    varied = min(len(set(chained)), len({first for first, _ in pairs})) > 1
    return 2 * len(chained) > len(names) and varied


def _parts(name: str) -> list[str]:
    """Split a label into electrodes and the like, without its "EEG"."""
    parts = re.findall("[a-z0-9]+", name.lower())
    return [part for part in parts if part not in ("eeg", "pol")]


def _letters(name: str) -> list[str]:
    return re.findall("[a-z]+", name.lower())


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _letters(name))


def _match(name: str, patterns: dict[str, str]) -> str | None:
    return next((kind for kind in patterns if _has_word(name, patterns[kind])), None)
