"""The example table, saved by pandas, R and spreadsheets, always gives the same numbers."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rgmcheck import InputError
from rgmcheck.io.matrices import read_matrix
from rgmcheck.io.tables import read_table

EXAMPLE = Path(__file__).parents[2] / "examples" / "measurements.csv"
FRAME = pd.read_csv(EXAMPLE, parse_dates=["inspected"])
NAMES = list(FRAME.columns[2:])
VALUES = FRAME[NAMES].to_numpy()
DAYS = FRAME.inspected
NOON = FRAME.assign(inspected=DAYS + pd.Timedelta("12.5h"))
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def csv(frame=FRAME, **options):
    return lambda path: frame.to_csv(path, **{"index": False} | options)


def text(content):
    return lambda path: path.write_text(content, encoding="utf-8")


def dated(form):
    return csv(FRAME.assign(inspected=DAYS.dt.strftime(form)))


def loads(form, **options):
    return csv(FRAME.assign(load_N=FRAME.load_N.map(form)), **options)


def excel(frame=FRAME, **options):
    return lambda path: frame.to_excel(path, engine="openpyxl", **options)


PLAIN = EXAMPLE.read_text()
HEAD, BODY = PLAIN.split("\n", 1)
SUMS, MEANS = (",".join(f"{x:.6g}" for x in row) for row in (VALUES.sum(0), VALUES.mean(0)))
WITH_NAMES = {
    "as shipped": text(PLAIN),
    "index": csv(index=True),
    "index twice": csv(FRAME.reset_index(names="Unnamed: 0"), index=True),
    "shuffled index": csv(FRAME.set_axis(np.arange(120) * 7 % 311), index=True),
    "parts as index": csv(FRAME.set_index("part"), index=True),
    "tabs": csv(sep="\t"),
    "pipes": csv(sep="|"),
    "spaces": csv(sep=" "),
    "spaces and times": csv(NOON, sep=" "),
    "German": csv(sep=";", decimal=",", date_format="%d.%m.%Y", encoding="cp1252"),
    "tabs and commas": csv(sep="\t", decimal=",", encoding="utf-16"),
    "spaces and commas": csv(sep=" ", decimal=","),
    "quoted commas": csv(decimal=","),
    "all quoted": csv(quoting=1, lineterminator="\r\n", encoding="utf-8-sig"),
    "gzip": csv(compression="gzip"),
    "sep line": text("sep=;\n" + PLAIN.replace(",", ";")),
    "padded": text(PLAIN.replace(",", " , ")),
    "printed": text(FRAME.to_string()),
    "printed with times": text(NOON.to_string(index=False)),
    "printed with an index name": text(FRAME.set_index("part").to_string()),
    "printed with spaces": text(FRAME.assign(site=["New York", "Rome", ""] * 40).to_string()),
    "printed with spaced labels": text(FRAME.assign(part="Lot " + FRAME.part).to_string()),
    "markdown": text(
        "".join(f"| {x.replace(',', ' | ')} |\n" for x in [HEAD, "---," * 6 + "--:", *BODY.split()])
    ),
    "line breaks": csv(FRAME.assign(remark=['two\n# lines, "quoted"', "", "1;2"] * 40)),
    "rare remarks": text(f"{HEAD},remark\n" + BODY.replace("\n", ",bent\n", 1)),
    "title": text(f"Inspection, line 4\nExported:,2024-03-08\nBatch,42,,,,,\n\n{PLAIN}"),
    "units": text(f"{HEAD}\n,,mm,in,g,ohm,N\n{BODY}"),
    "units for all": text(f"{HEAD}\n[id],[date],[mm],[in],[g],[ohm],[N]\n{BODY}"),
    "groups above": text(f",,Size,,Other,,\n{PLAIN}"),
    "commented header": text(f"# made today\n# {PLAIN}"),
    "blank rows": text(PLAIN.replace("\n", "\n,,,,,,\n\n")),
    "footer": text(f"{PLAIN}\nSource: lab 3, 2024\n(120 rows)\n"),
    "totals": text(f"{PLAIN}Total,,{SUMS}\nMean,,{MEANS}\nMax,,1,2,3,4,5\n"),
    "bare total": text(f"{PLAIN},,{SUMS}\n"),
    "bare mean": text(f"{PLAIN},,{MEANS}\n"),
    "bare total and footer": text(f"{PLAIN},,{SUMS}\nChecked by Ann\n"),
    "mean in other words": text(f"{PLAIN}Media,,{MEANS}\n"),
    "rounded mean": text(f"{PLAIN}Average value,,151,0.9,339,0.04,19800\n"),
    "described": csv(pd.concat([FRAME[NAMES], FRAME[NAMES].describe()]), index=True),
    "months": dated("%Y%m"),
    "compact dates": dated("%Y%m%d"),
    "worded dates": dated("%b %d, %Y"),
    "serial dates": csv(FRAME.assign(inspected=(DAYS - pd.Timestamp("1899-12-30")).dt.days)),
    "Unix dates": csv(FRAME.assign(inspected=(DAYS - pd.Timestamp(0)).dt.total_seconds())),
    "numbered parts": csv(FRAME.assign(part=range(1001, 1121))),
    "padded parts": csv(FRAME.assign(part=[f"{7 * i:05}" for i in range(120)])),
    "hashed parts": csv(FRAME.assign(part=[f"#{i}" for i in range(120)])),
    "booleans": csv(FRAME.assign(passed=[True, False] * 60)),
    "thousands": loads("{:,}".format),
    "German thousands": loads(lambda x: f"{x:,}".replace(",", "."), sep=";", decimal=","),
    "French thousands": loads(lambda x: f"{x:,}".replace(",", "\u202f"), sep=";", decimal=","),
    "Swiss thousands": loads(lambda x: f"{x:,}".replace(",", "'"), sep=";"),
    "currency": loads("${:,.2f}".format),
    "units in cells": loads("{} N".format),
    "workbook": excel(index=False),
    "workbook with a margin": excel(startrow=3, startcol=2),
}
WITHOUT_NAMES = {
    "no header": csv(header=False),
    "index and no header": csv(header=False, index=True),
    "counted columns": csv(pd.DataFrame(VALUES)),
    "counted columns and index": csv(pd.DataFrame(VALUES), index=True),
    "counted columns, printed": text(pd.DataFrame(VALUES).to_string()),
    "counted columns in a workbook": excel(pd.DataFrame(VALUES), index=False),
    "title and no header": text("Line 4 results\n" + BODY.replace(",", "\t")),
    "years": csv(FRAME.set_axis(["part", "day", *range(2019, 2024)], axis=1)),
    "only years": csv(FRAME[NAMES].set_axis(range(2019, 2024), axis=1)),
    "spaced names": text(FRAME.rename(columns=lambda x: x.replace("_", " ")).to_string()),
    "savetxt": lambda path: np.savetxt(path, VALUES, header="Some parts"),
    "npy": lambda path: np.save(path.with_suffix(".npy"), VALUES),
    "records": lambda path: np.save(path.with_suffix(".npy"), FRAME[NAMES].to_records()),
}


@pytest.mark.parametrize("way", WITH_NAMES | WITHOUT_NAMES)
def test_the_example_saved_another_way(tmp_path, way):
    (WITH_NAMES | WITHOUT_NAMES)[way](tmp_path / ("t.xlsx" if "workbook" in way else "t"))
    table = read_table(next(tmp_path.iterdir()))
    assert table.values.tolist() == VALUES.tolist()
    assert table.rows.tolist() == list(range(1, 121))
    assert table.columns == NAMES or way in WITHOUT_NAMES


def test_what_the_example_sets_aside():
    table = read_table(EXAMPLE)
    assert table.labels == list(FRAME.part)
    assert table.notes == [
        "Set aside the column 'part', which holds text.",
        "Set aside the column 'inspected', which holds dates.",
    ]


R_SCRIPT = """
d <- read.csv(commandArgs(TRUE)[1])
B <- cbind(c(1, 2, 3), c(0, 1, 2), c(0.5, -2, 1))
for (kind in c("table", "matrix", "vector")) {
  x <- list(table = d, matrix = B, vector = B[, 1])[[kind]]
  write.csv(x, paste(kind, 1)); write.csv2(x, paste(kind, 2)); write.table(x, paste(kind, 3))
  write.table(x, paste(kind, 4), quote = FALSE, sep = "\t")
  write.table(x, paste(kind, 5), quote = FALSE)
  write.table(x, paste(kind, 6), row.names = FALSE, col.names = FALSE)
  write.table(x, paste(kind, 7), col.names = NA, sep = "\t", dec = ",")
  write.csv(x, paste(kind, 8), row.names = FALSE)
}
write.csv(read.csv("table 1"), "table 9")
capture.output(print(B), file = "matrix 9")
options(width = 200)
capture.output(print(d), file = "table 10")
capture.output(print(unname(as.matrix(d[3:7]))), file = "table 11")
options(width = 50)
capture.output(print(d), file = "wrapped")
options(width = 200, max.print = 100)
capture.output(print(d), file = "cut")
"""


@needs_r
def test_what_r_writes(tmp_path):
    (tmp_path / "save.R").write_text(R_SCRIPT)
    subprocess.run(["Rscript", "save.R", EXAMPLE], cwd=tmp_path, check=True)
    for k in range(1, 12):
        table = read_table(tmp_path / f"table {k}")
        assert table.values.tolist() == VALUES.tolist(), k
        assert table.columns == NAMES or k in (6, 11)
    for k in range(1, 10):
        assert read_matrix(tmp_path / f"matrix {k}").tolist() == [
            [1, 0, 0.5],
            [2, 1, -2],
            [3, 2, 1],
        ]
    for k in range(1, 9):
        assert read_matrix(tmp_path / f"vector {k}").tolist() == [[1], [2], [3]], k
    with pytest.raises(InputError, match="blocks of columns"):
        read_table(tmp_path / "wrapped")
    with pytest.raises(InputError, match="R left rows out"):
        read_table(tmp_path / "cut")
