"""Reports, the overview and their tables."""

from html.parser import HTMLParser
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss.batch import clean_files
from mne_tfbss.batch._overview import rank
from mne_tfbss.report._tables import write_table


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "a":
            self.links.append(dict(attrs).get("href"))

    def handle_data(self, data):
        self.text += data


def test_reports_explain_and_names_stay_text(write, out, simulate, read_tsv):
    name = "=1+é <blink>&amp; #$x_$"
    raw = simulate().raw.copy()
    raw.rename_channels({raw.ch_names[3]: "<blink>", raw.ch_names[4]: r"$\x$"})
    raw.info["bads"] = ["<blink>"]
    source = write(f"{name}_raw.fif", raw=raw)
    with pytest.warns(RuntimeWarning, match="failed"):
        row, _ = clean_files([source, source.with_name("<blink>.edf")], out)

    report, overview = Page(row["report"]), Page(out / "overview.html")
    for page in (report, overview):
        assert name in page.text
        assert "blink" not in page.tags
    assert all((out / unquote(link)).is_file() for link in overview.links)
    assert row["report"].name in map(unquote, overview.links)
    assert read_tsv(out / "overview.tsv")[1]["recording"] == f"'{name}"

    for line in read_tsv(row["components"]):
        assert f"Component {line['component']}:" in report.text
        assert line["reason"] in report.text


def test_failures_come_first_then_outliers():
    def row(name, variance=0.3, count=3, status="cleaned"):
        values = {"variance_removed": variance, "n_removed": count}
        return {"recording": name, "status": status, "outlier": None, **values}

    usual = [row(f"usual{i}", 0.28 + 0.01 * i, 3 + i % 2) for i in range(8)]
    odd = [row("many", count=9), row("most", 0.95), row("x", status="failed")]
    ranked = rank(usual + odd)
    assert [(line["recording"], line["outlier"]) for line in ranked[:3]] == [
        ("x", None),
        ("most", "Unusually much variance removed"),
        ("many", "Unusually many components removed"),
    ]
    assert not any(line["outlier"] for line in ranked[3:])
    assert not any(line["outlier"] for line in rank([*usual[:2], row("most", 0.95)]))


def test_the_overview_says_why_a_recording_needs_a_look():
    usual = {"status": "cleaned", "outlier": None, "duration": 100, "n_channels": 20}
    usual |= {"variance_removed": 0.3, "n_removed": 3}
    found = {
        "fine": {"seconds_repaired": 2},
        "doubts": {"n_close_calls": 2},
        "lost": {"seconds_lost": 30, "n_rebuilt": 1},
        "short": {"steps_left_out": "components bursts"},
    }
    ranked = rank([usual | own | {"recording": name} for name, own in found.items()])
    assert [(row["recording"], row["why"]) for row in ranked] == [
        ("lost", "30% of the time is beyond repair; 1 of 20 channels interpolated"),
        ("short", "no step for components and bursts"),
        ("doubts", "2 close calls among the components"),
        ("fine", None),
    ]


@given(st.text(st.sampled_from("=+-@ \t\r\n\"'é1"), max_size=6))
def test_no_text_breaks_a_table_or_becomes_a_formula(tmp_path_factory, read_tsv, text):
    path = tmp_path_factory.getbasetemp() / "table.tsv"
    write_table(path, {"text": "", "number": ""}, [{"text": text, "number": -1.5}])
    (line,) = read_tsv(path)
    assert line["number"] == "-1.5"
    assert not line["text"].lstrip().startswith(tuple("=+-@"))
    assert len(path.read_bytes().splitlines()) == 2
