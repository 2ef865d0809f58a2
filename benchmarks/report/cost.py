"""What the report and its traces add to the command, at 10 minutes and an hour."""

import tempfile
from pathlib import Path

from benchmarks._common import publish
from benchmarks.batch._long_files import LongRecording, run_command


def measure(folder, recording, minutes):
    """Run the command without the report and with it, each in a process of its own."""
    source = recording.write(folder / f"{minutes}_raw.fif", minutes)
    alone = run_command([source], folder / f"{minutes}-alone", "--no-report")
    both = run_command([source], out := folder / f"{minutes}-both")
    files = [*out.glob("*_report.html"), *out.glob("*_traces/*")]
    size = sum(path.stat().st_size for path in files)
    return (
        f"{minutes} min",
        f"{both.cpu / alone.cpu - 1:.2f}x",
        f"{size / (out / source.name).stat().st_size:.2f}x",
        f"{both.megabytes:.0f} MB",
        f"{alone.megabytes:.0f} MB",
    )


def main(folder):
    recording = LongRecording(64, 250.0)
    warming = recording.write(folder / "compile_raw.fif", 2)
    run_command([warming], folder / "compile")
    rows = [measure(folder, recording, minutes) for minutes in (10, 60)]
    header = ("Length", "CPU time / cleaning's", "Size / FIF's", "Peak memory")
    publish("report_cost", (*header, "Without report"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
