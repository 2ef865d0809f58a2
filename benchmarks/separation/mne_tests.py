"""Run MNE's own tests of ICA on our estimators, and on ICA itself as the control.

The tests are fetched into a temporary folder from MNE 1.6.1, the last release that
ships them, and run against the installed MNE. No release ships their recordings, so
those are simulated. With ``--source``, a clone of MNE supplies both.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from benchmarks._common import publish
from benchmarks.separation._mne_plugin import ESTIMATOR_KEY
from benchmarks.separation._mne_stand_ins import write_stand_ins

ESTIMATORS = ("TFBSS", "FLOS", "CopulaBSS")
TESTS = ("preprocessing/tests/test_ica.py", "viz/tests/test_ica.py")
DATA = "io/tests/data"


def fetch_source(folder):
    pip = [sys.executable, "-m", "pip", "download", "-q", "--no-deps", "-d", folder]
    subprocess.run([*pip, "--no-binary", "mne", "mne==1.6.1"], check=True)
    shutil.unpack_archive(folder / "mne-1.6.1.tar.gz", folder, filter="data")
    write_stand_ins(folder / "mne-1.6.1" / "mne" / DATA)
    return folder / "mne-1.6.1"


def copy_tests(source, folder):
    """Take the tests out of their package, so that they import the installed MNE."""
    for name in TESTS:
        (folder / name).parent.mkdir(parents=True)
        shutil.copy(source / "mne" / name, folder / name)
    shutil.copytree(source / "mne" / DATA, folder / DATA)


def run_tests(folder, estimator):
    """Return each test's failure, or None if it passed."""
    report = folder / f"{estimator}.xml"
    paths = [str(Path(__file__).parents[2]), *sys.path]
    variables = {ESTIMATOR_KEY: estimator, "PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-m", "pytest", "--import-mode=importlib", *TESTS]
    command += ["-p", "mne.conftest", "-p", "benchmarks.separation._mne_plugin"]
    subprocess.run(
        [*command, "-qq", "--tb=no", "--no-summary", f"--junitxml={report}"],
        cwd=folder,
        env=os.environ | variables,
    )
    return {
        case.get("name"): next(
            (part.get("message") for part in case if not part.tag.startswith("system")),
            None,
        )
        for case in ElementTree.parse(report).iter("testcase")
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", type=Path, help="a clone of MNE-Python")
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "tests"
        copy_tests(source or fetch_source(Path(scratch)), folder)
        outcomes = {name: run_tests(folder, name) for name in ("ICA", *ESTIMATORS)}

    valid = [test for test, failure in outcomes["ICA"].items() if failure is None]
    failed = {name: Counter() for name in ESTIMATORS}
    for name, counts in failed.items():
        for test in valid:
            if (failure := outcomes[name][test]) is not None:
                counts[test.partition("[")[0]] += 1
                print(f"{name}, {test}: {' '.join(failure.split())[:160]}")
    cases = Counter(test.partition("[")[0] for test in valid)
    rows = [
        [f"``{test}``", total, *(total - counts[test] for counts in failed.values())]
        for test, total in cases.items()
        if any(counts[test] for counts in failed.values())
    ]
    passed = [len(valid) - counts.total() for counts in failed.values()]
    header = ["Cases passed", "MNE's ICA", *ESTIMATORS]
    publish("separation_mne_tests", header, [["All tests", len(valid), *passed], *rows])


if __name__ == "__main__":
    main()
