"""Data that is larger than its file: gzip and HDF5. Each is measured before it fills the memory."""

import gzip
import io
import zlib
from typing import Any

import numpy as np

from platecheck import limits
from platecheck.errors import InputError


def admit_bytes(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to {size:,} bytes, over the limit of {limits.UNPACKED_BYTES:,}"
        )


def gunzipped(data: bytes) -> bytes:
    """Data that is not gzipped comes back as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while unpacked.write(file.read(1 << 20)):
                admit_bytes(unpacked.tell())
                if unpacked.tell() > limits.GZIP_ALLOWANCE + limits.GZIP_RATIO * packed.tell():
                    raise InputError(
                        f"it unpacks to more than the limit of {limits.GZIP_RATIO} times its size"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged or cut short ({error})") from None
    return unpacked.getvalue()


def hdf5_array(dataset: Any) -> np.ndarray:
    admit_bytes(8 * (dataset.size or 0))
    return np.asarray(dataset[()])
