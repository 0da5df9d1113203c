"""The two shapes of XML that QGIS's files are made of."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = SubElement(parent, tag, {key: _legal(value) for key, value in attributes.items()})
    element.text = None if text is None else _legal(text)
    return element


def _legal(value: object) -> str:
    """Drop the characters that XML cannot hold."""
    return "".join(c for c in str(value) if c.isprintable())


def add_options(parent: Element, values: dict[str, Any] | list[Any], **attributes: str) -> None:
    """Write nested settings as QGIS's Option elements."""
    is_map = isinstance(values, dict)
    group = add(parent, "Option", type="Map" if is_map else "List", **attributes)
    named = values.items() if isinstance(values, dict) else ((None, each) for each in values)
    for name, value in named:
        own = {} if name is None else {"name": name}
        if isinstance(value, dict | list):
            add_options(group, value, **own)
        elif isinstance(value, bool):
            add(group, "Option", type="bool", value=str(value).lower(), **own)
        else:
            add(group, "Option", type="QString", value=value, **own)
