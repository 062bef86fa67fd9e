import numpy as np
import pytest

from rgmcheck import InputError
from rgmcheck.io import grid
from rgmcheck.io.matrices import read_matrix, write_matrix

EXPECTED = [[1.5, -2.0], [0.25, 3e-7]]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n0.25,3e-7",
        "1.5, -2\r\n\r\n.25, 3E-07\r\n,\r\n",
        "1.5\t-2\r0.25\t3e-7\r",
        "   1.5000000e+00  -2.0000000e+00\n   2.5000000e-01   3.0000000D-07\n",
        "a;b\n1,5;\N{MINUS SIGN}2\n0,25;3e-7\n",
        '"1,5","-2"\n"0,25","3e-7"\n',
        '"","V1","V2"\n"1",1.5,-2\n"2",0.25,3e-07\n',
        '"V1" "V2"\n"1" 1.5 -2\n"2" 0.25 3e-07\n',
        ",0,1\n0,1.5,-2.0\n1,0.25,3e-07\n",
        "0,1\n1.5,-2.0\n0.25,3e-07\n",
        "name,größe,b\nx,1.5,-2\ny,0.25,3e-7\n",
        "My results\n\n# a comment\n,a,b,\n,1.5,-2,\n,0.25,3e-7,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_ordinary_ways_of_saving_give_the_same_matrix(tmp_path, text, encoding):
    (tmp_path / "m").write_bytes(text.encode(encoding))
    assert read_matrix(tmp_path / "m").tolist() == EXPECTED


def test_a_legacy_code_page_and_npy(tmp_path):
    (tmp_path / "m").write_bytes("größe,b\n1.5,-2\n0.25,3e-7".encode("cp1252"))
    np.save(tmp_path / "m.npy", EXPECTED)
    assert (
        read_matrix(tmp_path / "m").tolist() == read_matrix(tmp_path / "m.npy").tolist() == EXPECTED
    )


def test_a_first_row_of_zeros_is_data(tmp_path):
    (tmp_path / "m").write_text("0\n0.5\n")
    assert read_matrix(tmp_path / "m").tolist() == [[0], [0.5]]


def test_writing_keeps_every_digit(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(5, 3)) * [1e-300, 1, 1e300]
    write_matrix(tmp_path / "m", matrix)
    assert (read_matrix(tmp_path / "m") == matrix).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1,2\n3,\n", r"row 2 \(line 2\), column 2 is empty"),
        (b"NA,NA\n1,2\n", "row 1 .*, column 1 holds 'NA'"),
        (b"#N/A,2\n1,2\n", "row 1 .*, column 1 holds '#N/A'"),
        (b"1,2\n#DIV/0!,2\n", "row 2 .*, column 1"),
        (b"1,2\n1e999,2\n", "row 2 .*, column 1"),
        (b"1,2\n3\n4,5\n", "row 2 .* has 1 cell,"),
        (b"1,234;2\n5;6\n", "thousands or decimals"),
        (b"a,b\n", "no numbers"),
        (b"PK\x03\x04", "damaged workbook"),
        (b"\x93NUMPY\x01", "not a whole NumPy array"),
    ],
)
def test_what_cannot_be_read_is_located(tmp_path, content, message):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path / "m")


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "m.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="NumPy array of numbers"):
        read_matrix(tmp_path / "m.npy")


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 3)
    (tmp_path / "m").write_text("1,2,3")
    with pytest.raises(InputError, match="larger than the limit"):
        read_matrix(tmp_path / "m")
