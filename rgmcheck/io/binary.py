"""NumPy, Stata, Parquet and MATLAB files, as pandas tables with notes on them."""

import io
import math
import re
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..errors import InputError
from . import grid as limits
from .block import Block
from .columns import Column
from .grid import require_size
from .options import Reading, one_of


def from_numpy(file: io.BytesIO, reading: Reading) -> tuple[Any, list[str]]:
    return _frame(np.load(file, allow_pickle=False)), []


def from_stata(file: io.BytesIO, reading: Reading) -> tuple[Any, list[str]]:
    with import_module("pandas").read_stata(file, iterator=True) as reader:
        # Codes with labels become text, unless labels repeat, which pandas refuses.
        named = all(len(set(x.values())) == len(x) for x in reader.value_labels().values())
        return reader.read(convert_categoricals=named), []


def from_parquet(file: io.BytesIO, reading: Reading) -> tuple[Any, list[str]]:
    if find_spec("pyarrow"):  # a small file may unpack to any size
        about = import_module("pyarrow.parquet").read_metadata(file)
        require_size(about.num_rows, about.num_columns)
        sizes = (about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        limits.require_unpacked(sum(sizes), limits.MAX_BYTES)
    elif not find_spec("fastparquet"):
        raise InputError("it is a Parquet file; run `pip install pyarrow`, or save it as CSV")
    pd = import_module("pandas")
    frame = pd.read_parquet(file)
    if isinstance(frame.index, pd.RangeIndex):
        return frame, []
    return frame.reset_index(names=[""] * frame.index.nlevels, allow_duplicates=True), []


def from_matlab(file: Any, reading: Reading) -> tuple[Any, list[str]]:
    from scipy.io import loadmat, whosmat

    numeric = re.compile("double|single|logical|sparse|u?int.*")
    shapes = {name: shape for name, shape, kind in whosmat(file) if numeric.fullmatch(kind)}
    if not shapes:
        raise InputError("it has no matrix of numbers; save a table as table2array gives it")
    tables = [name for name in shapes if math.prod(shapes[name]) > 1] or list(shapes)
    name, notes = one_of("variable", list(shapes), tables, reading.sheet)
    require_size(shapes[name][0], math.prod(shapes[name][1:]))
    array = loadmat(file, variable_names=[name])[name]
    return _frame(array if isinstance(array, np.ndarray) else array.toarray()), notes


def _frame(array: Any) -> Any:
    pd = import_module("pandas")
    if array.dtype.names and array.ndim == 1:
        return pd.DataFrame({name: array[name].tolist() for name in array.dtype.names})
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise InputError(f"it holds {array.dtype} of shape {array.shape}, not a matrix of numbers")
    array = array[:, None] if array.ndim == 1 else np.atleast_2d(array)
    require_size(*array.shape)
    return pd.DataFrame(array.astype(np.float64), columns=[""] * array.shape[1])


def frame_block(frame: Any, reading: Reading, matrix: bool) -> Block:
    require_size(*frame.shape)
    rows = reading.span(range(1, 1 + len(frame) if frame.size else 1))
    cells = (_raw(column) for _, column in frame.iloc[rows.start : rows.stop].items())
    columns = [Column(raw, reading.missing, ".", matrix) for raw in cells]
    block = Block(columns, np.arange(rows.start, rows.stop) + 1, len(rows))
    block.name(list(map(str, frame.columns)))
    return block


def _raw(column: Any) -> Any:
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy()
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    return column.astype(object).map(str).to_numpy(object)
