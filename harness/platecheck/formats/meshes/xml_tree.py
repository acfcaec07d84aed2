"""Parsing the formats that are XML."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from platecheck.errors import InputError


def parse_xml(text: str) -> Element:
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"the file is damaged or cut short: {error}") from None


def child(element: Element, path: str) -> Element:
    if (found := element.find(path)) is None:
        raise InputError(f"<{element.tag}> has no {path}")
    return found


def attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise InputError(f"<{element.tag}> has no {name}")
    return element.attrib[name]
