"""Near-dipolar components and mutual information reduction, beside three ICAs."""

import mne
import numpy as np
from jamica import fit_ica
from mne.preprocessing import ICA
from scipy.stats import differential_entropy

from benchmarks._common import publish, timed
from benchmarks.cleaning._recordings import first, prepared, read
from mne_tfbss import TFBSS

from ._peers import warm_up

FITS = {
    "TFBSS": lambda raw, n: TFBSS(n).fit(raw),
    "Extended Picard": lambda raw, n: ICA(
        n,
        method="picard",
        fit_params={"ortho": False, "extended": True},
        random_state=0,
    ).fit(raw),
    "Infomax": lambda raw, n: ICA(n, method="infomax", random_state=0).fit(raw),
    "AMICA": lambda raw, n: fit_ica(raw, n, random_state=0),
}
# Every other electrode of the largest cap, which AMICA needs many minutes for.
STRIDES = {"eegmat": 1, "eeglab": 1, "S001R03": 2}


def dipole_fields(info):
    """Return an orthonormal basis (places, channels, 3) of each place's maps."""
    sphere = mne.make_sphere_model("auto", "auto", info)
    grid = mne.setup_volume_source_space(pos=5.0, sphere=sphere, mindist=0.0)
    gains = mne.make_forward_solution(info, None, grid, sphere)["sol"]["data"]
    gains = (gains - gains.mean(axis=0)).reshape(len(gains), -1, 3)
    return np.linalg.qr(gains.swapaxes(0, 1))[0]


def residual_variances(ica, fields):
    maps = ica.get_components()
    maps = (maps - maps.mean(axis=0)) / np.linalg.norm(maps - maps.mean(axis=0), axis=0)
    return 1 - ((fields.swapaxes(1, 2) @ maps) ** 2).sum(axis=1).max(axis=0)


def information_reduction(ica, raw):
    """Return the bits a sample by which components share less than channels."""
    channels = raw.get_data()[:-1]  # in the average reference the last adds nothing
    sources = ica.get_sources(raw).get_data()
    # Sources are a linear map of the channels, whose determinant the covariances give.
    nats = [
        differential_entropy(rows, axis=1, method="vasicek").sum()
        - np.linalg.slogdet(np.cov(rows))[1] / 2
        for rows in (channels, sources)
    ]
    return (nats[0] - nats[1]) / np.log(2)


def main():
    warm_up()
    rows = []
    for name, stride in STRIDES.items():
        raw = prepared(first(read(name), 120).pick("eeg").pick(slice(0, None, stride)))
        if name == "eegmat":
            raw.resample(128)  # it holds nothing above 50 Hz
        fields, rank = dipole_fields(raw.info), len(raw.ch_names) - 1
        for method, fit in FITS.items():
            ica, seconds = timed(fit, raw, rank)
            residuals = residual_variances(ica, fields)
            rows.append(
                [
                    f"{name}, {rank} components" if method == "TFBSS" else "",
                    method,
                    *((residuals < limit).sum() for limit in (0.05, 0.1)),
                    f"{information_reduction(ica, raw):.2f}",
                    f"{seconds:.2f}",
                ]
            )
    header = ["Recording", "Method", "Under 5%", "Under 10%", "Bits a sample"]
    publish("separation_dipolarity", [*header, "CPU seconds"], rows)


if __name__ == "__main__":
    main()
