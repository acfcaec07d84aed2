"""The arrays in VTK's XML: text, base64 or raw bytes, in place or appended, plain or compressed."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any, Literal
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import all_numbers
from platecheck.formats.meshes.xml_tree import attribute, parse_xml
from platecheck.formats.packed import admit_bytes
from platecheck.formats.text import decode

_APPENDED = re.compile(rb"<AppendedData[^>]*encoding\s*=\s*.(raw|base64)[^>]*>\s*_")
_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")


class Document:
    def __init__(self, source: Source) -> None:
        if appended := _APPENDED.search(source.data):  # raw bytes are not XML
            self.root = parse_xml(decode(source.data[: appended.start()]) + "</VTKFile>")
        else:
            self.root = parse_xml(source.text)
        self._appended = memoryview(source.data)[appended.end() if appended else len(source.data) :]
        self._is_raw = bool(appended and appended[1] == b"raw")
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(
            self._order + ("u8" if self.root.get("header_type") == "UInt64" else "u4")
        )
        self._unpacked = 0

    def array(self, element: Element) -> np.ndarray:
        """(tuple,) or (tuple, component). Text keeps all its digits, even if it is declared as Float32."""
        name, layout = attribute(element, "type"), element.get("format", "ascii")
        if not NUMERIC.fullmatch(name):
            raise InputError(f"VTK's type {name[:30]!r} is not read")
        kind = float if name.startswith("Float") else int
        text = "".join([element.text or "", *(own.tail or "" for own in element)])
        if layout == "ascii":
            values = all_numbers(text, kind)
        else:
            if layout == "appended":
                rest = self._appended[int(attribute(element, "offset")) :]
                data = self._payload(_raw(rest) if self._is_raw else _from_base64(rest))
            else:
                data = self._payload(_from_base64(memoryview("".join(text.split()).encode())))
            values = np.frombuffer(data, np.dtype(name.lower()).newbyteorder(self._order)).astype(
                kind
            )
        components = int(element.get("NumberOfComponents") or 1)
        return values.reshape(-1, components) if components > 1 else values

    def _payload(self, first: Callable[[int], bytes]) -> bytes:
        """`first` gives the first so many bytes of a header and the data that follows it."""
        word = self._header.itemsize
        (count,) = np.frombuffer(first(word), self._header).tolist()
        if not (compressor := self.root.get("compressor")):
            return first(word + count)[word:]
        if compressor not in _UNPACKERS:
            raise InputError(
                f"{compressor[:40]} is not read. Save the file with zlib, or without compression"
            )
        start = word * (3 + count)
        _, full, last, *sizes = np.frombuffer(first(start), self._header).tolist()
        self._unpacked += full * (count - 1) + (last or full)
        admit_bytes(self._unpacked)
        packed, blocks = first(start + sum(sizes)), []
        for index, size in enumerate(sizes):
            expected = last if last and index == count - 1 else full
            try:
                blocks.append(
                    _UNPACKERS[compressor]().decompress(packed[start : start + size], expected + 1)
                )
            except (zlib.error, lzma.LZMAError) as error:
                raise InputError(f"the file is damaged: {error}") from None
            if len(blocks[-1]) != expected:
                raise InputError(
                    "the file is damaged: a compressed block does not have its declared size"
                )
            start += size
        return b"".join(blocks)


def _raw(data: memoryview) -> Callable[[int], bytes]:
    def first(size: int) -> bytes:
        if size > len(data):
            raise InputError("the file is cut short")
        return bytes(data[:size])

    return first


def _from_base64(text: memoryview) -> Callable[[int], bytes]:
    """Some writers encode the header and the data apart, so that padding stands between them."""

    def first(size: int) -> bytes:
        letters = bytes(text[: 4 * (size // 3 + 3)]).partition(b"<")[0].rstrip()
        parts = re.findall(rb"[^=]+=*", letters)
        return _raw(
            memoryview(b"".join(base64.b64decode(part[: len(part) // 4 * 4]) for part in parts))
        )(size)

    return first
