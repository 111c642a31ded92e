"""Parsing XML that has already been decoded."""

import contextlib
import re
from xml.etree import ElementTree

_BARE_AMPERSAND = re.compile(
    r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!(?:amp|lt|gt|quot|apos|#\w+);)", re.DOTALL
)


def parse_xml(text: str) -> ElementTree.Element:
    """The root element. Faults that Google Earth forgives are mended; others raise ValueError."""
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not read. Export it again")
    text = re.sub(r"^<\?xml[^>]*>", "", text, count=1)
    with contextlib.suppress(ElementTree.ParseError):
        return ElementTree.fromstring(text)
    try:
        return ElementTree.fromstring(_mended(text))
    except ElementTree.ParseError as error:
        raise ValueError(f"this is not valid XML ({error}). Export or download it again") from None


def _mended(text: str) -> str:
    """Declare each prefix, escape bare ampersands, and drop control characters."""
    text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text)
    text = _BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", text)
    root = re.search(r"<[A-Za-z_][\w:.-]*", text)
    if not root:
        return text
    head = text[root.start() : text.find(">", root.end())]
    prefixes = set(re.findall(r"[<\s]([A-Za-z_][\w.-]{0,40}):[A-Za-z_]", text)) - {"xml", "xmlns"}
    missing = "".join(f' xmlns:{own}="{own}"' for own in prefixes if f"xmlns:{own}=" not in head)
    return text[: root.end()] + missing + text[root.end() :]
