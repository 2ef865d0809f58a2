"""Sphinx configuration."""

import logging
import os
from importlib.metadata import version as installed_version

import mne
from numpydoc.xref import DEFAULT_LINKS

project = "mne-tfbss"
author = "the mne-tfbss developers"
copyright = f"2026, {author}"
release = version = installed_version("mne-tfbss")

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build"]
default_role = "literal"

# A broken link to one of our own names is an error. Those to MNE need its index,
# which a build without a network does not have.
nitpicky = True
nitpick_ignore_regex = [("py:.*", r"(?!mne_tfbss\.).*")]
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
mne_classes = ("Annotations", "Covariance", "Epochs", "Evoked", "Info", "Report")
numpydoc_xref_aliases = {
    **{word: word for word in DEFAULT_LINKS},  # no links to Python's or NumPy's manual
    **{name: f"mne.{name}" for name in mne_classes},
    "Raw": "mne.io.Raw",
    "ICA": "mne.preprocessing.ICA",
}

# MNE_TFBSS_MNE_INVENTORY names a saved objects.inv, to read in place of MNE's site.
intersphinx_mapping = {
    "mne": ("https://mne.tools/stable", os.getenv("MNE_TFBSS_MNE_INVENTORY"))
}
intersphinx_timeout = 5
logging.getLogger("sphinx.sphinx.ext.intersphinx").addFilter(
    lambda record: "failed to reach" not in record.getMessage()
)

html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {"header_links_before_dropdown": 6}
html_sidebars = {page: [] for page in ("benchmarks", "contributing", "limits")}

mne.set_log_level("warning")
topics = (
    "cleaning studies events impulsive dependent fetal time_frequency ridges tracking"
)
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "subsection_order": [f"../examples/{topic}" for topic in topics.split()],
    "within_subsection_order": "FileNameSortKey",
    "nested_sections": False,
    "download_all_examples": False,
    "abort_on_example_error": True,
}
