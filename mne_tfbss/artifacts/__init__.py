"""A released import path, for names that live in ``mne_tfbss.cleaning``."""

from ..cleaning import ArtifactLabels, label_artifacts, remove_artifacts

__all__ = ["ArtifactLabels", "label_artifacts", "remove_artifacts"]
