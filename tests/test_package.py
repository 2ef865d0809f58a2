"""The package's manners: a lazy import, and a documented, keyword-only surface."""

import inspect
import pkgutil
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from types import ModuleType

import mne
import pytest
from numpydoc.docscrape import NumpyDocString

import mne_tfbss

ROOT = Path(__file__).parents[1]


def public_objects(module):
    """Yield the dotted name and the object of every public function and class."""
    if hasattr(module, "__all__"):
        members = {name: getattr(module, name) for name in module.__all__}
    else:
        members = {
            name: member
            for name, member in vars(module).items()
            if not name.startswith("_")
            and getattr(member, "__module__", None) == module.__name__
        }
    for name, member in members.items():
        if isinstance(member, ModuleType):
            yield from public_objects(member)
        else:
            yield f"{module.__name__}.{name}", member


PUBLIC = dict(public_objects(mne_tfbss))
CALLABLES = {
    name: member
    for name, member in PUBLIC.items()
    if inspect.isfunction(member) or issubclass(member, mne_tfbss.TFBSS.__base__)
} | {
    f"{name}.{method}": function
    for name, member in PUBLIC.items()
    if inspect.isclass(member)
    for method, function in vars(member).items()
    if inspect.isfunction(function) and not method.startswith("_")
}


def test_the_import_is_lazy():
    code = "import sys, mne_tfbss; print({'mne', 'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"


@pytest.mark.parametrize("name", CALLABLES)
def test_docstrings_match_signatures(name):
    function = CALLABLES[name]
    documented = [
        word.strip()
        for entry in NumpyDocString(inspect.getdoc(function))["Parameters"]
        for word in entry.name.split(",")
    ]
    assert documented == [
        p for p in inspect.signature(function).parameters if p != "self"
    ]


def test_the_manual_lists_every_public_name():
    page = (ROOT / "doc" / "api.rst").read_text(encoding="utf-8")
    listed = {f"mne_tfbss.{name}" for name in re.findall(r"^   ([\w.]+)$", page, re.M)}
    assert {PUBLIC[name] for name in listed} == set(PUBLIC.values())


def test_every_link_into_mne_names_something_public():
    sources = [*ROOT.glob("doc/*.rst"), *Path(mne_tfbss.__path__[0]).rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    links = set(re.findall(r":(class|func|meth):`(?:[^`<]*<)?~?(mne\.[\w.]+)", text))
    assert ("class", "mne.preprocessing.ICA") in links
    for role, name in links:
        owner, target = map(pkgutil.resolve_name, (name.rpartition(".")[0], name))
        kind = "meth" if inspect.isclass(owner) else "func"
        assert role == ("class" if inspect.isclass(target) else kind), name
        assert "._" not in name


def test_the_citation_names_this_version():
    lines = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert f"version: {metadata.version('mne-tfbss')}" in lines


@pytest.mark.skipif(
    not mne.utils.check_version("mne", "1.13"),
    reason="an older MNE imports both itself",
)
@pytest.mark.parametrize(
    ("module", "needless"), [("_study", "numba"), ("_recording", "matplotlib")]
)
def test_the_command_imports_late_what_it_may_not_need(module, needless):
    code = f"import sys, mne_tfbss.batch.{module}; print('{needless}' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"
