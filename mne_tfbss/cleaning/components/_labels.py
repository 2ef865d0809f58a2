"""Label the components of an ICA."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
from mne.preprocessing import ICA

from ..._core.checks import check_float, check_inst, import_extra
from ..._core.display import Summarised
from ..._core.log import logger
from ..._core.types import Array, Verbose
from ...separation._base import check_fitted
from .._names import KINDS
from .._reading import read_roles, roles_for
from ..line_noise._step import LineNoise
from ._features import Features
from ._linear import rows_of
from ._movements import without_movements
from ._noise import judge_channels, judge_mains, judge_muscles
from .ecg._labelling import judge_heart
from .eog._labelling import judge_eyes
from .eog._search import Eyes, find_eyes

if TYPE_CHECKING:
    import pandas

# Of two equally confident verdicts the earlier, more specific one wins.
_JUDGES = (judge_mains, judge_heart, judge_muscles, judge_channels)


@dataclass(frozen=True, repr=False, eq=False)
class ArtifactLabels(Summarised):
    """What each component is, how sure that is, and why.

    Attributes
    ----------
    kinds : list of str
        Per component: "eog" (eyes), "ecg" (heart), "muscle", "line_noise",
        "ch_noise" (one noisy channel), or "other" for one to keep.
    confidences : ndarray, shape (n_components,)
        From 0 to 1, for the kind given. They rank the evidence, and are not
        calibrated probabilities.
    reasons : list of str
        The evidence, in words.
    """

    kinds: list[str]
    confidences: Array
    reasons: list[str]

    @property
    def exclude(self) -> list[int]:
        """The indices of the artifact components."""
        return [index for index, kind in enumerate(self.kinds) if kind in KINDS]

    def to_data_frame(self) -> "pandas.DataFrame":
        """Tabulate the labels.

        Returns
        -------
        table : instance of pandas.DataFrame
            The columns component, kind, confidence and reason.
        """
        return import_extra("pandas", "pandas", "to_data_frame").DataFrame(
            {
                "component": range(len(self.kinds)),
                "kind": self.kinds,
                "confidence": self.confidences,
                "reason": self.reasons,
            }
        )

    def _by_kind(self) -> dict[str, list[int]]:
        return {
            kind: [index for index, found in enumerate(self.kinds) if found == kind]
            for kind in KINDS
        }

    def _summary(self) -> dict[str, object]:
        found = {kind: members for kind, members in self._by_kind().items() if members}
        return {"components": len(self.kinds), **found}


@mne.verbose
def label_artifacts(
    ica: ICA,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    threshold: float = 0.5,
    verbose: Verbose = None,
) -> ArtifactLabels:
    """Find the eye, heart, muscle, line-noise and channel-noise components.

    EOG and ECG channels, electrode positions and standard electrode names are used
    where they exist, and none is needed. A doubtful component is kept.

    Parameters
    ----------
    ica : instance of ICA
        Any fitted ICA. Its ``labels_`` are updated in place, under the keys "eog",
        "ecg", "muscle", "line_noise" and "ch_noise". Its ``exclude`` is not.
    inst : instance of Raw or Epochs
        The recording, loaded or not, filtered or not. Bad spans and gross
        movements are skipped.
    threshold : float
        The confidence, between 0 and 1, from which a component counts as an
        artifact. Raise it to remove less.
    %(verbose)s

    Returns
    -------
    labels : instance of ArtifactLabels
        Each component's kind, confidence and reason.

    See Also
    --------
    remove_artifacts : Fit, label and remove in one call.

    Examples
    --------
    >>> from mne_tfbss import TFBSS, simulation
    >>> raw = simulation.make_eeg(16, 60.0, artifacts=["blink"], rng=0).raw
    >>> label_artifacts(TFBSS().fit(raw), raw)
    <ArtifactLabels | components: 15, eog: [0]>
    """
    check_inst(inst, "Raw", "Epochs")
    threshold = check_threshold(threshold)
    check_fitted(ica)
    sample = read_roles(inst, roles_for(inst, ica), ica)
    calm = without_movements(sample)
    features = Features(ica, calm, LineNoise.learn(sample).frequencies)
    eyes = find_eyes(calm, rows_of(ica, calm.info["ch_names"]), ica.info)
    labels = label(features, eyes, threshold)
    adopt_labels(ica, labels)
    return labels


def adopt_labels(ica: ICA, labels: ArtifactLabels) -> None:
    """Fill ``ica.labels_``, and log the reasons."""
    ica.labels_.update(labels._by_kind())
    for index in labels.exclude:
        kind, reason = KINDS[labels.kinds[index]], labels.reasons[index]
        logger.info(f"    Component {index}: {kind}, {reason}")


def check_threshold(threshold: float) -> float:
    """Require a confidence that can be both reached and missed."""
    return check_float("threshold", threshold, 0, 1, ends="(]")


def label(features: Features, eyes: Eyes, threshold: float) -> ArtifactLabels:
    """Give each component its most confident verdict."""
    verdicts = [*judge_eyes(features, eyes)]
    verdicts += [verdict for judge in _JUDGES for verdict in judge(features)]
    table = np.array([verdict.confidences for verdict in verdicts])
    kinds, confidences, reasons = [], [], []
    # Every mask takes line noise and bursts of muscle, but only an eye's takes blinks.
    is_eye = np.array([[verdict.kind == "eog"] for verdict in verdicts])
    ranks = table + is_eye * (table >= threshold)
    for index, best in enumerate(ranks.argmax(axis=0)):
        kind, confidence = verdicts[best].kind, table[best, index]
        if confidence >= threshold:
            reason = verdicts[best].reason(index)
        else:
            reason = f"no sign of an artifact: {features.describe(index)}"
            if confidence >= 0.05:
                reason = (
                    f"too little evidence of {KINDS[kind]} ({confidence:.2f}): "
                    f"{verdicts[best].reason(index)}"
                )
            kind, confidence = "other", 1 - confidence
        kinds.append(kind)
        confidences.append(confidence)
        reasons.append(reason)
    return ArtifactLabels(kinds, np.array(confidences), reasons)
