"""Decoding the <DataArray> elements of VTK's XML.

An array's `format` is "ascii" for text, "binary" for base64 within the element, or "appended" for
an `offset` into <AppendedData> at the end of the file, which is base64 or raw bytes.

Binary data starts with a header of integers of the file's `header_type`. Without compression, the
header is the number of bytes. With compression, it has the number of blocks, the unpacked size of a
full block, that of the last block (or 0 if it is full), and then the packed size of each block.
"""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import all_numbers
from platecheck.formats.meshes.xml_tree import attribute, parse_xml
from platecheck.formats.packed import admit_bytes
from platecheck.formats.text import decode

NUMERIC_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")

_APPENDED_DATA = re.compile(rb"<AppendedData[^>]*encoding\s*=\s*.(raw|base64)[^>]*>\s*_")
_DECOMPRESSORS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}

_FirstBytes = Callable[[int], bytes]
"""Such a function returns the first so many bytes of an array's header and the data after it."""


class Document:
    """A file's XML tree, with what is needed to decode its arrays."""

    def __init__(self, source: Source) -> None:
        appended = _APPENDED_DATA.search(source.data)
        if appended:
            # Raw bytes are not XML, so the parser gets only what stands before them.
            self.root = parse_xml(decode(source.data[: appended.start()]) + "</VTKFile>")
            self._appended = memoryview(source.data)[appended.end() :]
        else:
            self.root = parse_xml(source.text)
            self._appended = memoryview(b"")
        self._is_appended_raw = appended is not None and appended[1] == b"raw"
        is_big_endian = self.root.get("byte_order") == "BigEndian"
        self._byte_order: Literal["<", ">"] = ">" if is_big_endian else "<"
        header_type = "u8" if self.root.get("header_type") == "UInt64" else "u4"
        self._header_type = np.dtype(self._byte_order + header_type)
        self._unpacked_bytes = 0

    def array(self, element: Element) -> np.ndarray:
        """Return an element's values, as (tuple,) or as (tuple, component).

        Text keeps all its digits, even if it is declared as Float32.
        """
        type_name = attribute(element, "type")
        if not NUMERIC_TYPE.fullmatch(type_name):
            raise InputError(f"VTK's type {type_name[:30]!r} is not read")
        kind = float if type_name.startswith("Float") else int
        if element.get("format", "ascii") == "ascii":
            values = all_numbers(_own_text(element), kind)
        else:
            dtype = np.dtype(type_name.lower()).newbyteorder(self._byte_order)
            values = np.frombuffer(self._binary_data(element), dtype).astype(kind)
        components = int(element.get("NumberOfComponents") or 1)
        return values.reshape(-1, components) if components > 1 else values

    def _binary_data(self, element: Element) -> bytes:
        """Return the bytes of an array's values, unpacked and without their header."""
        if element.get("format") == "appended":
            encoded = self._appended[int(attribute(element, "offset")) :]
            is_raw = self._is_appended_raw
        else:
            encoded = memoryview("".join(_own_text(element).split()).encode())
            is_raw = False
        first_bytes = partial(_first_raw_bytes if is_raw else _first_base64_bytes, encoded)

        integer_size = self._header_type.itemsize
        (count,) = self._header(first_bytes, length=1)
        compressor = self.root.get("compressor")
        if compressor:
            return self._decompressed(first_bytes, compressor, block_count=count)
        return first_bytes(integer_size + count)[integer_size:]

    def _header(self, first_bytes: _FirstBytes, length: int) -> list[int]:
        data = first_bytes(length * self._header_type.itemsize)
        return np.frombuffer(data, self._header_type).tolist()

    def _decompressed(self, first_bytes: _FirstBytes, compressor: str, block_count: int) -> bytes:
        if compressor not in _DECOMPRESSORS:
            raise InputError(
                f"{compressor[:40]} is not read. Save the file with zlib, or without compression"
            )
        header = self._header(first_bytes, length=3 + block_count)
        _, full_size, last_size, *packed_sizes = header
        last_size = last_size or full_size
        self._unpacked_bytes += full_size * (block_count - 1) + last_size
        admit_bytes(self._unpacked_bytes)

        start = len(header) * self._header_type.itemsize
        packed = first_bytes(start + sum(packed_sizes))
        blocks = []
        for number, packed_size in enumerate(packed_sizes, 1):
            size = last_size if number == block_count else full_size
            blocks.append(_decompress_block(packed[start : start + packed_size], compressor, size))
            start += packed_size
        return b"".join(blocks)


def _own_text(element: Element) -> str:
    """Return the text before, between and after an element's children."""
    return "".join([element.text or "", *(child.tail or "" for child in element)])


def _decompress_block(packed: bytes, compressor: str, size: int) -> bytes:
    try:
        # One byte more is enough to show that the block is too long.
        block = _DECOMPRESSORS[compressor]().decompress(packed, size + 1)
    except (zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the file is damaged: {error}") from None
    if len(block) != size:
        raise InputError("the file is damaged: a compressed block does not have its declared size")
    return block


def _first_raw_bytes(data: memoryview, size: int) -> bytes:
    if size > len(data):
        raise InputError("the file is cut short")
    return bytes(data[:size])


def _first_base64_bytes(text: memoryview, size: int) -> bytes:
    """Decode the first `size` bytes of base64, in which four letters stand for three bytes.

    Some writers encode the header and the data apart, so that padding stands between them.
    """
    enough_letters = 4 * (size // 3 + 3)
    letters = bytes(text[:enough_letters]).partition(b"<")[0].rstrip()
    parts = re.findall(rb"[^=]+=*", letters)
    decoded = b"".join(base64.b64decode(part[: len(part) // 4 * 4]) for part in parts)
    return _first_raw_bytes(memoryview(decoded), size)
