"""List the benchmarks, or run them by name: ``python -m benchmarks [NAME ...]``."""

import argparse
import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent


def find_benchmarks():
    """Return each script's dotted name and its summary, without running it."""
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.get_docstring(
            ast.parse(path.read_text(encoding="utf-8"))
        ).splitlines()[0]
        for path in sorted(ROOT.glob("*/**/[!_]*.py"))
    }


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="List the benchmarks, or run those named. Options after the "
        "names go to each benchmark; those in cleaning take --quick.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="a script or folder")
    parser.add_argument("options", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    benchmarks = find_benchmarks()
    if not arguments.names:
        width = max(map(len, benchmarks))
        for name, summary in benchmarks.items():
            print(f"{name:{width}}  {summary}")
        return

    chosen = []
    for wanted in arguments.names:
        found = [name for name in benchmarks if f"{name}.".startswith(f"{wanted}.")]
        if not found:
            parser.error(f"no benchmark is named {wanted!r}; give no name for a list")
        chosen += found
    failed = []
    for name in dict.fromkeys(chosen):
        # A process each, so that none inherits another's memory or settings.
        command = [sys.executable, "-m", f"benchmarks.{name}", *arguments.options]
        if subprocess.run(command, cwd=ROOT.parent).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
