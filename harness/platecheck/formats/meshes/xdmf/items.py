"""XDMF's light data: references within the file, and the arrays that items stand for."""

import io
import math
import re
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, all_numbers
from platecheck.formats.meshes.xml_tree import attribute, parse_xml
from platecheck.formats.packed import hdf5_array

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


class Document:
    def __init__(self, source: Source) -> None:
        self.source, self.root = source, parse_xml(source.text)
        self.array = cache(self._array)
        self._collected: set[Element] = set()

    def members(self, grid: Element) -> list[Element]:
        """The grids of a collection. Each may be in one only, or references could multiply them without end."""
        members = self.children(grid, "Grid")
        if not self._collected.isdisjoint(members):
            raise InputError("a grid is in several collections. Save one mesh to a file")
        self._collected.update(members)
        return members

    def children(self, element: Element, tag: str) -> list[Element]:
        """With includes and references followed."""
        members = []
        for own in element:
            if own.tag.endswith("}include"):
                if own.get("href"):
                    raise InputError(
                        f"it includes {own.get('href', '')[:100]}. Put all grids into one XDMF file"
                    )
                members += self._select(
                    re.sub(r"^xpointer\((.*)\)$", r"\1", attribute(own, "xpointer").strip())
                )
            elif reference := own.get("Reference"):
                members += self._select(
                    (own.text or "" if reference == "XML" else reference).strip()
                )[:1]
            else:
                members.append(own)
        return [own for own in members if own.tag == tag]

    def _select(self, path: str) -> list[Element]:
        """An XPath. ElementTree has neither its unions nor a position after a condition."""
        if either := re.fullmatch(r"(.*)/\*\[self::(\w+) or self::(\w+)\]", path):
            return [
                own for tag in either.groups()[1:] for own in self._select(f"{either[1]}/{tag}")[:1]
            ]
        top = Element("")
        top.append(self.root)
        try:
            found = top.findall("." + path.replace("][1]", "]"))
        except (SyntaxError, KeyError, TypeError, StopIteration):
            found = []
        if not found:
            raise InputError(f"the reference {path[:100]!r} cannot be followed")
        return found[:1] if found[0].tag != "Attribute" else found

    def _array(self, item: Element) -> np.ndarray:
        """Flat. Text keeps all its digits, whatever its precision is said to be."""
        if (kind := item.get("ItemType", "Uniform")) != "Uniform":
            raise InputError(
                f"a DataItem of the type {kind[:30]} is not read. Save the arrays as they are"
            )
        text, layout = (item.text or "").strip(), item.get("Format", "XML").upper()
        number_type = (item.get("NumberType") or item.get("DataType") or "Float").lower()
        size = math.prod(map(int, attribute(item, "Dimensions").split()))
        if layout == "HDF":
            name, _, inner = text.rpartition(":/" if ":/" in text[2:] else ":")
            return self._heavy(name.strip(), inner)
        if layout == "XML":
            values = all_numbers(text, float if number_type == "float" else int)
        elif (
            layout == "BINARY" and number_type in _KINDS and item.get("Compression", "Raw") == "Raw"
        ):
            width = 1 if "char" in number_type else int(item.get("Precision", 4))
            words = Words(self.source.refer(text).data[int(item.get("Seek", 0)) :])
            values = words.binary(
                size, f"{'>' if item.get('Endian') == 'Big' else '<'}{_KINDS[number_type]}{width}"
            )
        else:
            raise InputError(
                f"a DataItem in this form of {layout[:30]} is not read. Save it as HDF or XML"
            )
        if len(values) != size:
            raise InputError(f"a DataItem declares {size:,} numbers, and holds {len(values):,}")
        return values

    def _heavy(self, name: str, inner: str) -> np.ndarray:
        import h5py

        # Some writers leave the absolute path that the file had on their machine.
        is_moved = re.match(r"/|[A-Za-z]:[/\\]", name) and not Path(name).exists()
        path = self.source.locate(re.split(r"[/\\]", name)[-1] if is_moved else name)
        with located(name):
            packed = io.BytesIO(Source.open(path).data) if path.suffix == ".gz" else None
            try:
                with h5py.File(packed or path, "r") as file:
                    if not isinstance(dataset := file.get(inner), h5py.Dataset):
                        raise InputError(f"it has no array {inner[:100]}")
                    return hdf5_array(dataset).ravel()
            except OSError as error:
                raise InputError(f"it cannot be read as HDF5: {str(error)[:200]}") from None
