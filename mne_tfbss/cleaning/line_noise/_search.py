"""Decide which lines belong to the mains."""

import numpy as np

from ._lines import RESPONSE, Band, Line, Spectra

_MAINS = (50.0, 60.0)
_MOST_HARMONICS = 40
_MOST_ALIASED = 9  # the error of the mains' phase grows with the order
_BRAIN_BAND = 45.0  # Hz; below it, a line may be a rhythm or a steady-state response


def find_lines(spectra: Spectra, stated: float | None) -> list[Line]:
    """Learn the harmonics and aliases of the mains, whether or not it is stated."""
    families = {
        mains: Band(spectra, _fold(mains, spectra.sfreq))
        for mains in dict.fromkeys([stated or _MAINS[0], *_MAINS])
        if _fold(mains, spectra.sfreq) > 3 * spectra.sfreq / spectra.length + 3
    }
    found = {m: b for m, b in families.items() if _is_mains(b, m, m == stated)}
    if stated and stated not in found:  # a header is often wrong, but so is a guess
        found = {m: b for m, b in found.items() if b.size() > RESPONSE}
    if not found:  # as after a notch filter, which leaves the harmonics
        lines = [_harmonics(spectra, m, None) for m in ([stated] if stated else _MAINS)]
        return max(lines, key=len)
    mains = max(found, key=lambda m: (m == stated, found[m].heights.mean(0).max()))
    return _harmonics(spectra, mains, found[mains])


def _is_mains(band: Band, mains: float, stated: bool) -> bool:
    if not band.stands_out():
        return False
    if band.frequency > _BRAIN_BAND or mains < _BRAIN_BAND:
        return True
    if not band.spectra.in_volts:
        return stated
    return band.size() > (2 if stated else 4) * RESPONSE


def _harmonics(spectra: Spectra, nominal: float, first: Band | None) -> list[Line]:
    sfreq, mains, lines = spectra.sfreq, nominal, []
    if first is not None:
        folded = _is_mirrored(nominal, sfreq)
        mains += (first.frequency - _fold(nominal, sfreq)) * (-1 if folded else 1)
        carrier = first.carrier()
        high = first.frequency > _BRAIN_BAND
        lines.append(first.whole() if high else first.locked(carrier))
        carrier = carrier.conj() if folded else carrier
    step = sfreq / spectra.length
    for order in range(2, _MOST_HARMONICS + 1):
        aliased = order * mains > sfreq / 2 + step
        if aliased and (first is None or order > _MOST_ALIASED):
            break
        frequency = _fold(order * mains, sfreq)
        reach = max(2.5, 4.5 * step)
        if (
            min(abs(frequency - f) for f in (1, *(x["frequency"] for x in lines)))
            < reach
        ):
            continue
        if not aliased:
            band = Band(spectra, frequency)
            lines += [band.whole()] if band.stands_out() else []
            continue
        turns = -order if _is_mirrored(order * mains, sfreq) else order
        own = np.abs(carrier) * np.exp(1j * turns * np.angle(carrier))
        if frequency < _BRAIN_BAND and not spectra.may_follow(frequency, own):
            continue
        band = Band(spectra, frequency)
        high = frequency > _BRAIN_BAND and band.stands_out()
        if high and band.size() > RESPONSE:
            lines.append(band.whole())
            continue
        band.frequency = frequency
        if band.follows(own):
            lines.append(band.whole() if high else band.locked(own))
    return lines


def _fold(frequency: float, sfreq: float) -> float:
    return abs((frequency + sfreq / 2) % sfreq - sfreq / 2)


def _is_mirrored(frequency: float, sfreq: float) -> bool:
    return frequency % sfreq > sfreq / 2
