"""From numpy to Arrow. pyarrow's own conversion imports pandas, which costs a job half a second."""

import numpy as np
import pyarrow as pa

from stnolib.model import Array


def to_arrow(values: Array) -> pa.Array:
    """NaN and empty text become null. Two-dimensional numbers become a list in each row."""
    values = np.ascontiguousarray(values)
    if values.ndim == 2:
        return pa.FixedSizeListArray.from_arrays(to_arrow(values.ravel()), values.shape[1])
    if values.dtype.kind == "U":
        return _ascii(values)
    data = _bits(values) if values.dtype.kind == "b" else pa.py_buffer(values)
    valid = _bits(~np.isnan(values)) if values.dtype.kind == "f" else None
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, data])


def _bits(flags: Array) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _ascii(words: Array) -> pa.Array:
    codes = words.view(np.uint32).reshape(len(words), words.itemsize // 4)
    if codes.max(initial=0) > 127:
        return pa.array(words, mask=words == "")
    lengths = np.count_nonzero(codes, axis=1)
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    text = codes[codes != 0].astype(np.uint8)
    buffers = [_bits(lengths > 0), pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(words), buffers)
