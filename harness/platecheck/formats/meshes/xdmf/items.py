"""Following the references within an XDMF file, and loading the arrays of its <DataItem> elements.

An element may stand for another one, through an <xi:include> with an `xpointer`, or through its own
`Reference`. Both are XPaths within the same file.

An item's `Format` says what its text is: the numbers themselves (XML), the name of a file of raw
numbers (Binary), or a file and a dataset as in "mesh.h5:/points" (HDF).
"""

import io
import math
import re
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.failures import as_input_error
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, all_numbers
from platecheck.formats.meshes.xml_tree import attribute, parse_xml
from platecheck.formats.packed import hdf5_array

_DTYPE_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_EITHER_CHILD = re.compile(r"(.*)/\*\[self::(\w+) or self::(\w+)\]")
_ABSOLUTE_PATH = re.compile(r"/|[A-Za-z]:[/\\]")


class Document:
    """A file's XML tree, with the means to follow its references and to load its arrays."""

    def __init__(self, source: Source) -> None:
        self.root = parse_xml(source.text)
        self.array = cache(self._load_array)
        """This returns an item's values as a flat array, which is loaded only once."""
        self._source = source
        self._grids_in_collections: set[Element] = set()

    def members(self, grid: Element) -> list[Element]:
        """Return the grids of a collection.

        Each may be in only one collection, or references could multiply them without end.
        """
        members = self.children(grid, "Grid")
        if not self._grids_in_collections.isdisjoint(members):
            raise InputError("a grid is in several collections. Save one mesh to a file")
        self._grids_in_collections.update(members)
        return members

    def children(self, element: Element, tag: str) -> list[Element]:
        """Return an element's children with a given tag, after following any references."""
        resolved = [target for child in element for target in self._resolve(child)]
        return [child for child in resolved if child.tag == tag]

    def _resolve(self, element: Element) -> list[Element]:
        """Return the elements that an include or a reference stands for, or else the element."""
        if element.tag.endswith("}include"):
            other_file = element.get("href")
            if other_file:
                raise InputError(
                    f"it includes {other_file[:100]}. Put all grids into one XDMF file"
                )
            pointer = attribute(element, "xpointer").strip()
            return self._select(re.sub(r"^xpointer\((.*)\)$", r"\1", pointer))
        reference = element.get("Reference")
        if not reference:
            return [element]
        path = (element.text or "") if reference == "XML" else reference
        return self._select(path.strip())[:1]

    def _select(self, path: str) -> list[Element]:
        """Return the first match of an XPath, or all matches if they are <Attribute> elements.

        ElementTree knows neither `*[self::A or self::B]` nor a position after a condition, so
        these are taken out of the path.
        """
        either = _EITHER_CHILD.fullmatch(path)
        if either:
            parent, *tags = either.groups()
            return [self._select(f"{parent}/{tag}")[0] for tag in tags]
        above_root = Element("")
        above_root.append(self.root)
        try:
            matches = above_root.findall("." + path.replace("][1]", "]"))
        except (SyntaxError, KeyError, TypeError, StopIteration):
            matches = []
        if not matches:
            raise InputError(f"the reference {path[:100]!r} cannot be followed")
        return matches if matches[0].tag == "Attribute" else matches[:1]

    def _load_array(self, item: Element) -> np.ndarray:
        """Load an item's values. Text keeps all its digits, whatever its declared precision."""
        item_type = item.get("ItemType", "Uniform")
        if item_type != "Uniform":
            raise InputError(
                f"a DataItem of the type {item_type[:30]} is not read. Save the arrays as they are"
            )
        text = (item.text or "").strip()
        storage = item.get("Format", "XML").upper()
        number_type = (item.get("NumberType") or item.get("DataType") or "Float").lower()
        size = math.prod(map(int, attribute(item, "Dimensions").split()))
        is_uncompressed = item.get("Compression", "Raw") == "Raw"
        if storage == "HDF":
            return self._load_hdf5(text)
        if storage == "BINARY" and number_type in _DTYPE_KINDS and is_uncompressed:
            dtype = _binary_dtype(item, number_type)
            data = self._source.refer(text).data
            return Words(data[int(item.get("Seek", 0)) :]).binary(size, dtype)
        if storage != "XML":
            raise InputError(
                f"a DataItem in this form of {storage[:30]} is not read. Save it as HDF or XML"
            )
        values = all_numbers(text, float if number_type == "float" else int)
        if len(values) != size:
            raise InputError(f"a DataItem declares {size:,} numbers, and holds {len(values):,}")
        return values

    def _load_hdf5(self, location: str) -> np.ndarray:
        """Load the dataset at FILE:PATH. The file's name may have colons too, as after a drive."""
        import h5py

        separator = ":/" if ":/" in location[2:] else ":"
        file_name, _, dataset_name = location.rpartition(separator)
        file_name = file_name.strip()
        # Some writers leave the absolute path that the file had on their machine.
        is_moved = _ABSOLUTE_PATH.match(file_name) and not Path(file_name).exists()
        path = self._source.locate(re.split(r"[/\\]", file_name)[-1] if is_moved else file_name)
        with located(file_name):
            unpacked = io.BytesIO(Source.open(path).data) if path.suffix == ".gz" else None
            with (
                as_input_error("it cannot be read as HDF5: {}", (OSError,)),
                h5py.File(unpacked or path, "r") as file,
            ):
                dataset = file.get(dataset_name)
                if not isinstance(dataset, h5py.Dataset):
                    raise InputError(f"it has no array {dataset_name[:100]}")
                return hdf5_array(dataset).ravel()


def _binary_dtype(item: Element, number_type: str) -> str:
    byte_order = ">" if item.get("Endian") == "Big" else "<"
    size = 1 if "char" in number_type else int(item.get("Precision", 4))
    return f"{byte_order}{_DTYPE_KINDS[number_type]}{size}"
