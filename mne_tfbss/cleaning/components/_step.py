"""The component step: separate, label, and subtract what the user leaves excluded."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.words import listed
from .._causal import Pace
from .._names import KINDS
from .._record import Record
from .._step import Binding, Description, Keys, Marker, Reach, Setup, State, Step
from .._trials import BLINK
from ..line_noise._step import LineNoise
from ._cells import Cells
from ._fitting import fit_components
from ._labels import ArtifactLabels
from ._live import LiveComponents
from ._stats import ComponentStats
from ._subtraction import ComponentRemoval
from .eog._removal import EyeMovements

_CLOSE = 0.2  # in confidence, to either side of the threshold
_LABEL_KEYS = Keys(kinds="kinds", confidences="confidences", reasons="reasons")
_ABLIN = "Ablin, Cardoso and Gramfort (2018). IEEE Trans. Signal Process. 66:4040."
# Each method's words, and then what those cite.
_SEPARATIONS = {
    "tfbss": (
        "time-frequency blind source separation (Senay, 2018; Pham and Cardoso, 2001; "
        "Ablin et al., 2018)",
        "Senay (2018). Time-frequency BSS of biosignals. Healthc. Technol. Lett.",
        "Pham and Cardoso (2001). IEEE Trans. Signal Process. 49:1837.",
        _ABLIN,
    ),
    "flos": (
        "blind source separation with fractional lower-order statistics (after Zha)",
        "Zha. New blind estimation method of evoked potentials based on minimum "
        "dispersion criterion and fractional lower order statistics.",
    ),
    "copula": (
        "copula-based blind source separation (Keziou et al., 2014; Ghazdali et al., "
        "2015)",
        "Keziou et al. (2014). Signal Process. 104:319.",
        "Ghazdali et al. (2015). Theor. Biol. Med. Model. 12:25. "
        "doi:10.1186/s12976-015-0021-2",
    ),
    "picard": ("independent component analysis (Picard; Ablin et al., 2018)", _ABLIN),
}


class Component(NamedTuple):
    """A row of the table of components."""

    component: int
    kind: str
    confidence: float | None  # None if the ICA came labelled
    removed: bool
    variance: float
    reason: str
    proposed: bool  # whether the labeller would remove it
    margin: float  # how far its evidence lies from the threshold

    @property
    def overruled(self) -> bool:
        """Whether the user went against the labeller."""
        return self.removed != self.proposed

    @property
    def close(self) -> bool:
        """Whether a little more or less evidence would have turned the decision."""
        return self.margin < _CLOSE


@dataclass(frozen=True)
class Components(Step):
    """What was measured of each component. The ICA itself is among the choices."""

    name = "components"

    threshold: float
    awake: bool = False
    labels: ArtifactLabels | None = None  # None if the ICA came labelled
    stats: ComponentStats | None = None  # without them, components go whole
    _binding: Binding | None = None
    _mark: Marker | None = None

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Fit and label a copy of the estimator, and propose it."""
        options, channels = setup.options, setup.channels
        before = setup.earlier.get(LineNoise.name)
        good = [name for name in channels.cleaned if name not in sample.info["bads"]]
        ica, labels, stats = fit_components(
            sample,
            options.estimator,
            threshold=options.threshold,
            ch_names=good if options.like_ica else None,
            lines=before.frequencies if isinstance(before, LineNoise) else None,
            recorded=setup.recorded,
        )
        setup.choices.ica = ica
        return cls(options.threshold, options.awake, labels, stats)

    @classmethod
    def idle(cls, sample: Sample, setup: Setup) -> Self:
        """Wait for an ICA of the user's."""
        return cls(setup.options.threshold, setup.options.awake)

    def bind(self, binding: Binding) -> Self:
        """Prepare to remove the ICA's ``exclude``."""
        return replace(self, _binding=binding)

    @cached_property
    def _removal(self) -> ComponentRemoval | None:
        if self._binding is None or (ica := self._binding.choices.ica) is None:
            return None
        names = self._binding.channels.info["ch_names"]
        return ComponentRemoval.build(
            ica, self.stats, names, self._binding.choices.removal, awake=self.awake
        )

    @property
    def reach(self) -> Reach:
        """How far it looks."""
        return self._removal.reach if self._removal else Reach()

    def marking(self, mark: Marker) -> Self:
        """Say where the blinks are."""
        step = replace(self, _mark=mark)
        vars(step).update(_removal=self._removal, protected=self.protected)  # as cached
        return step

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the artifacts in the excluded components."""
        if self._mark and self._removal and self.stats and self.stats.eyes:
            model, grid = self._removal.model, Cells(self.stats.sfreq)
            eyes = EyeMovements(self.stats.eyes, model, (), grid, awake=self.awake)
            seen = eyes.glance(data, offset)
            self._mark(BLINK, eyes.blink_peaks(seen, offset), offset)
            return self._removal.correction(data, offset, seen)
        return self._removal.correction(data, offset) if self._removal else None

    @property
    def limited(self) -> bool:
        """Whether it is more than ``ICA.apply``, which nothing should hold back."""
        return self._removal is not None and not self._removal.linear

    @cached_property
    def protected(self) -> tuple[Array, Array] | None:
        """The artifact components that the user keeps."""
        kept = [row.component for row in self.table if row.overruled and row.proposed]
        if not kept or self._removal is None:
            return None
        return self._removal.model.unmixing[kept], self._removal.model.patterns[:, kept]

    @cached_property
    def table(self) -> list[Component]:
        """Every component, in the order of the ICA."""
        if self._binding is None or (ica := self._binding.choices.ica) is None:
            return []
        variances = np.sum(ica.mixing_matrix_**2, axis=0)
        shares = (variances / ica.pca_explained_variance_.sum()).tolist()
        given = {index: kind for kind in KINDS for index in ica.labels_.get(kind, ())}
        labels, rows = self.labels, []
        for index, share in enumerate(shares):
            removed = index in ica.exclude
            if labels is None:
                kind, reason = given.get(index, "other"), "labelled beforehand"
                confidence, proposed, margin = None, removed, 1.0
            else:
                kind, reason = str(labels.kinds[index]), str(labels.reasons[index])
                confidence, proposed = float(labels.confidences[index]), kind in KINDS
                evidence = confidence if proposed else 1 - confidence
                # What is certain is no close call, even under an extreme threshold.
                margin = abs(evidence - self.threshold) if 0 < evidence < 1 else 1.0
            rows.append(
                Component(
                    index, kind, confidence, removed, share, reason, proposed, margin
                )
            )
        return rows

    def live(self, pace: Pace) -> LiveComponents | None:
        """Start to remove the excluded components from a stream."""
        return LiveComponents(self._removal, pace) if self._removal else None

    def describe(self, record: Record | None) -> Description:
        """Count the components by kind."""
        if self._binding is None or (ica := self._binding.choices.ica) is None:
            return Description({})
        separation, *references = _SEPARATIONS.get(
            ica.method, (f"independent component analysis ({ica.method})",)
        )
        labelling = "had been labelled beforehand"
        if self.labels is not None:
            labelling = (
                "were labelled automatically, as artifacts from a confidence of "
                f"{self.threshold:g}"
            )
        removed = [row.kind for row in self.table if row.removed]
        return Description(
            {"components removed": f"{len(removed)} of {len(self.table)}"},
            f"The data were decomposed by {separation} into {len(self.table)} "
            f"components (as in Jung et al., 2000), which {labelling}. "
            + _describe_removal(removed, self._binding.choices.removal),
            (*references, "Jung et al. (2000). Psychophysiology 37:163."),
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return {
            "threshold": self.threshold,
            "awake": self.awake,
            "labels": self.labels and _LABEL_KEYS.dump(self.labels),
            "masks": self.stats and self.stats.to_state(),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        labels, stats = state["labels"], state["masks"]
        return cls(
            state["threshold"],
            state["awake"],
            labels and ArtifactLabels(**_LABEL_KEYS.load(labels)),
            stats and ComponentStats.from_state(stats),
        )


def _describe_removal(removed: list[str], removal: str) -> str:
    if not removed:
        return "None was removed."
    names = KINDS | {"other": "other"}
    kinds = [f"{removed.count(k)} {name}" for k, name in names.items() if k in removed]
    how = "entirely"
    if removal == "masked" and set(removed) != {"other"}:
        how = "at the times and frequencies where the artifact stood out"
        notes = ["the heart as its average beat"] * ("ecg" in removed)
        notes += ["those without a label entirely"] * ("other" in removed)
        how += f" ({'; '.join(notes)})" if notes else ""
    verb = "was" if len(removed) == 1 else "were"
    return f"Of these, {len(removed)} ({listed(kinds)}) {verb} subtracted {how}."
