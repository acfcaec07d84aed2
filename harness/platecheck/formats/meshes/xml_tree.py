"""Parsing XML, with an `InputError` for whatever is malformed or missing."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from platecheck.errors import InputError


def parse_xml(text: str) -> Element:
    """Return the root element of a document."""
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"the file is damaged or cut short: {error}") from None


def child(element: Element, path: str) -> Element:
    """Return the first element at `path` below `element`, which must exist."""
    found = element.find(path)
    if found is None:
        raise InputError(f"<{element.tag}> has no {path}")
    return found


def attribute(element: Element, name: str) -> str:
    """Return the value of an attribute that the element must have."""
    if name not in element.attrib:
        raise InputError(f"<{element.tag}> has no {name}")
    return element.attrib[name]
