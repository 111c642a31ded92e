"""The text in which IFC is exchanged: ISO 10303-21, the STEP physical file."""

import datetime
import re
from typing import Any, TextIO

LONGEST_LABEL = 255  # characters


class Token(str):
    """Is written as it stands: a reference, an enumeration's item, or a typed value."""


DERIVED = Token("*")


def item(name: str) -> Token:
    """Of an enumeration."""
    return Token(f".{name}.")


def typed(kind: str, value: object) -> Token:
    return Token(f"{kind.upper()}({encoded(value)})")


def _escaped(match: re.Match[str]) -> str:
    wide = max(match[0]) > "\uffff"
    digits = "".join(f"{ord(own):0{8 if wide else 4}X}" for own in match[0])
    return f"\\X{4 if wide else 2}\\{digits}\\X0\\"


def encoded(value: Any) -> str:
    """None, a number, text, a `Token`, or a list of these."""
    if isinstance(value, Token):
        return value
    if isinstance(value, float):
        # A real has a point, and an exponent's E is a capital.
        digits, _, exponent = repr(round(float(value), 9) + 0.0).partition("e")
        return digits if not exponent else f"{digits if '.' in digits else digits + '.'}E{exponent}"
    if isinstance(value, str):
        return "'" + re.sub(r"[^ -\[\]-~]+", _escaped, value).replace("'", "''") + "'"
    if isinstance(value, int):
        return str(value)
    return "$" if value is None else f"({','.join(map(encoded, value))})"


class StepFile:
    """Writes instances as they come, and gives each a number to refer to it by."""

    def __init__(self, stream: TextIO, name: str, schema: str, view: str) -> None:
        self._stream, self._count, self._known = stream, 0, dict[str, Token]()
        now, maker = datetime.datetime.now().astimezone().isoformat("T", "seconds"), "Urban Massing"
        stream.write(
            f"ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION{encoded([[view], '2;1'])};\n"
            f"FILE_NAME{encoded([name, now, [''], [''], maker, maker, ''])};\n"
            f"FILE_SCHEMA{encoded([[schema]])};\nENDSEC;\nDATA;\n"
        )

    def add(self, entity: str, *attributes: Any) -> Token:
        return self._written(entity.upper() + encoded(attributes))

    def shared(self, entity: str, *attributes: Any) -> Token:
        """The same instance for equal attributes."""
        text = entity.upper() + encoded(attributes)
        if text not in self._known:
            self._known[text] = self._written(text)
        return self._known[text]

    def _written(self, text: str) -> Token:
        self._count += 1
        self._stream.write(f"#{self._count}={text};\n")
        return Token(f"#{self._count}")

    def end(self) -> None:
        self._stream.write("ENDSEC;\nEND-ISO-10303-21;\n")
