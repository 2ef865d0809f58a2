"""Reports, the overview and their tables."""

from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss import TFBSS
from mne_tfbss._core.electrodes import with_positions
from mne_tfbss.batch import clean_files
from mne_tfbss.batch._figures import plot_components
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

    removed = [
        line for line in read_tsv(row["components"]) if line["removed"] == "true"
    ]
    assert report.tags.count("figure") == 2 + len(removed) > 2
    for line in removed:
        assert f"Component {line['component']}:" in report.text
        assert line["reason"] in report.text


@pytest.mark.parametrize("standard_names", [True, False])
def test_maps_need_only_standard_names(simulate, standard_names):
    raw = simulate().raw.copy().pick("eeg").set_montage(None).filter(1, None)
    if not standard_names:
        raw.rename_channels(lambda name: f"E{raw.ch_names.index(name)}")
    estimator = TFBSS().fit(raw)
    estimator.info = with_positions(estimator.info)
    scalp, trace, _ = next(plot_components(estimator, [0], raw)).axes
    assert len(scalp.images) == standard_names
    if not standard_names:
        largest = np.abs(estimator.get_components()[:, 0]).argmax()
        assert scalp.get_yticklabels()[-1].get_text() == raw.ch_names[largest]
    times, drawn = trace.lines[0].get_data()
    source = estimator.get_sources(raw).get_data()[0]
    samples = raw.time_as_index(times, use_rounding=True)
    assert np.corrcoef(drawn, source[samples])[0, 1] > 0.98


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


@given(st.text(st.sampled_from("=+-@ \t\r\n\"'é1"), max_size=6))
def test_no_text_breaks_a_table_or_becomes_a_formula(tmp_path_factory, read_tsv, text):
    path = tmp_path_factory.getbasetemp() / "table.tsv"
    write_table(path, {"text": "", "number": ""}, [{"text": text, "number": -1.5}])
    (line,) = read_tsv(path)
    assert line["number"] == "-1.5"
    assert not line["text"].lstrip().startswith(tuple("=+-@"))
    assert len(path.read_bytes().splitlines()) == 2
