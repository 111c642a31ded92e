"""Parsing XML that has already been decoded."""

import re
from xml.etree import ElementTree


def parse_xml(text: str) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not read. Export it again")
    try:
        return ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise ValueError(f"this is not valid XML ({error}). Export or download it again") from None
