"""Tables as people type them and spreadsheets save them."""

import pytest
from numpy.testing import assert_array_equal

from mne_tfbss._core.tables import read_table

PLAIN = "onset\ttrial_type\n1.5\tBAD_Störung\nn/a\tgo\n-2\tn/a\n"


def read(folder, text, encoding="utf-8"):
    (folder / "a.tsv").write_bytes(text.encode(encoding))
    return read_table(folder / "a.tsv", ["onset"], ["trial_type"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\t", ";").replace(".", ",").replace("\n", ";;\r\n") + ";;;\r\n",
        "sep=,\rMy study\r\r" + PLAIN.replace("\t", ", ").replace("\n", "\r"),
        PLAIN.replace("\t", "   "),
        '"Onset (s)"\t"Trial Type"\n"1,5"\t" BAD_Störung "\n\tgo\n-2\t\n',
    ],
)
def test_every_form_reads_alike(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert table.columns == ["onset", "trial_type"]
    assert_array_equal(table.numbers("onset"), [1.5, float("nan"), -2])
    kinds = [row["trial_type"] for row in table.rows.values()]
    assert kinds == ["BAD_Störung", "go", "n/a"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no column 'onset': its first line holds nothing"),
        (PLAIN + '3\t"two\nlines"\n4\t5" wide\n5\t"open\n6\n', "Line 9 of .* 1 cells"),
        (PLAIN + "3\n", "Line 5 of .* has 1 cells"),
        (PLAIN + "#DIV/0!\tgo\n", "Line 5 of .* has '#DIV/0!' as its onset"),
        (PLAIN + "1,250\tgo\n", "Line 5 of .* has '1,250' as its onset"),
        ("onset\tOnset\n1\t2\n", "two columns 'onset'"),
    ],
)
def test_what_is_unclear_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(tmp_path, text).numbers("onset")
    assert "a.tsv" in str(caught.value)
