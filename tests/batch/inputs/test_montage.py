"""Files of electrode positions, as people and spreadsheets save them."""

import mne
import pytest
from numpy.testing import assert_allclose

from mne_tfbss.batch.inputs._montage import read_montage

POSITIONS = {"Fz": [0, 0.06, 0.07], "C3": [-0.065, 0, 0.06], "Oz": [0, -0.09, 0.01]}


def table(row="{name},{x},{y},{z}", header="name,x,y,z\n"):
    rows = (row.format(name=n, x=x, y=y, z=z) for n, (x, y, z) in POSITIONS.items())
    return header + "\n".join(rows) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plain.csv", table()),
        ("CAPITALS.CSV", table().replace("\n", "\r\n\r\n") + ",,,\r\n"),
        ("headless.csv", table(header="")),
        ("titled.csv", "Cap 3\n" + table('"{name}", {x}, {y}, {z}')),
        ("german.csv", table().replace(",", ";").replace(".", ",")),
        ("reordered.csv", table("{z},1,{x},{y},{name}", "Z,size,X,Y,Label\n")),
        ("units.txt", table("{name} {z} {x} {y}", "Name Z_mm X_mm Y_mm\n")),
        ("other_headings.csv", table(header="site,right,front,up\n")),
        ("electrodes.tsv", (table() + "EOG,n/a,n/a,n/a\n").replace(",", "\t")),
        ("blank_lines.XYZ", table("1\t{x}\t{y}\t{z}\t{name}", "\n") + "\n"),
    ],
)
def test_every_spelling_gives_the_same_positions(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    found = read_montage(tmp_path / name).get_positions()["ch_pos"]
    assert list(found) == list(POSITIONS)
    assert_allclose(list(found.values()), list(POSITIONS.values()))


@pytest.mark.parametrize("last", ["Total,1,2,3", "Summe:,,,3", "Grand total,1,2,3"])
@pytest.mark.parametrize("name", ["cap.csv", "cap.sfp"])
def test_a_last_row_of_totals_is_no_electrode(tmp_path, name, last):
    text = f"Fz,0,0.06,0.07\nCz,0,0,0.09\nC3,-0.06,0,0.07\n{last}\n"
    (tmp_path / name).write_text(text.replace(",", "\t"))
    assert read_montage(tmp_path / name).ch_names == ["Fz", "Cz", "C3"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "it is empty"),
        ("name,x,y,z\n", "no row with a name"),
        (table() + "Pz,0,1\n", "'Pz,0,1' is not a name with x, y and z"),
        (table() + "Pz,0,inf,1\n", "'Pz,0,inf,1' is not"),
        ("x,y,z\n0,0,1\n", "'0,0,1' is not a name with"),
        (table() + "Fz,0,0,1\n", "two positions for 'Fz'"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, text, cause):
    (tmp_path / "cap.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_montage(tmp_path / "cap.csv")


@pytest.mark.parametrize(
    ("typed", "name"), [("BioSemi 64", "biosemi64"), ("EasyCap_m1", "easycap-M1")]
)
def test_the_name_of_a_montage_in_any_spelling(typed, name):
    assert read_montage(typed) == mne.channels.make_standard_montage(name)
    assert read_montage("Standard_1020") == read_montage("10-20")
