"""Unpacking data that is larger than its file: gzip streams and HDF5 arrays.

The unpacked size is held against a limit before the data can fill the memory.
"""

import gzip
import io
import zlib
from typing import Any

import numpy as np

from platecheck import limits
from platecheck.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 20  # unpacked between two checks of the limits


def admit_bytes(size: int) -> None:
    """Refuse data whose unpacked size in bytes is over the limit."""
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to {size:,} bytes, over the limit of {limits.UNPACKED_BYTES:,}"
        )


def gunzipped(data: bytes) -> bytes:
    """Return the unpacked content of gzipped data, and any other data unchanged."""
    if not data.startswith(_GZIP_MAGIC):
        return data
    packed = io.BytesIO(data)
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while chunk := file.read(_CHUNK_BYTES):
                unpacked.write(chunk)
                admit_bytes(unpacked.tell())
                if unpacked.tell() > limits.GZIP_ALLOWANCE + limits.GZIP_RATIO * packed.tell():
                    raise InputError(
                        f"it unpacks to more than the limit of {limits.GZIP_RATIO} times its size"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged or cut short ({error})") from None
    return unpacked.getvalue()


def hdf5_array(dataset: Any) -> np.ndarray:
    """Load a dataset of h5py, unless it would be over the limit as an array of doubles."""
    admit_bytes(8 * (dataset.size or 0))
    return np.asarray(dataset[()])
