"""NumPy's and SciPy's arrays, in the form that the native module takes."""

from typing import Any

import numpy as np

from ._errors import InputError


def reals(values: Any, size: int, what: str) -> bytes:
    """`values`, or one value repeated, as so many floats."""
    filled = np.empty(size)
    try:
        filled[:] = values
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number, or {size} of them") from None
    return filled.tobytes()


def compressed(matrix: Any, width: int) -> tuple[int, tuple[bytes, bytes, bytes]]:
    """The number of rows of a dense or sparse matrix, and their starts, columns and coefficients."""
    if hasattr(matrix, "tocsr"):
        sparse = (matrix if matrix.ndim == 2 else matrix.reshape(1, -1)).tocsr()
        shape, starts, columns, values = sparse.shape, sparse.indptr, sparse.indices, sparse.data
    else:
        try:
            dense = np.atleast_2d(np.asarray(matrix, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError("the matrix must be a two-dimensional array of numbers") from None
        shape = dense.shape
        rows, *_, columns = entries = dense.nonzero()
        starts, values = rows.searchsorted(np.arange(shape[0] + 1)), dense[entries]
    if shape[1:] != (width,):
        raise InputError(f"the matrix has the shape {shape}, and must have {width} columns")
    whole = starts.astype(np.int64).tobytes(), columns.astype(np.int64).tobytes()
    return shape[0], (*whole, values.astype(np.float64).tobytes())
