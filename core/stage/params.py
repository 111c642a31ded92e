"""How a parameter is declared: once, for validation, the docs and the sidebar alike."""

import functools
import typing
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import msgspec

Kind = Literal[
    "float",
    "int",
    "bool",
    "choice",
    "pair",
    "text",
    "long text",
    "path",
    "paths",
    "rule",
    "mask",
    "dice",
    "layer",
    "points",
    "lines",
    "rings",
    "rows",
    "strokes",
    "locks",
    "parts",
    "by use",
    "use table",
]

_KINDS: dict[object, Kind] = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "text",
    tuple: "pair",
    Literal: "choice",
}


class Params(msgspec.Struct, frozen=True):
    """Base of all parameter structs."""


class MethodParams(Params, tag_field="method", frozen=True):
    """Parameters of one method. Its tag is its name; its docstring describes it to users."""

    @property
    def method(self) -> str:
        return str(self.__struct_config__.tag)


def about(
    description: str, low: float | None = None, high: float | None = None, **details: Any
) -> msgspec.Meta:
    """Describe a field inside `Annotated`. `details` are further fields of `Param`."""
    return msgspec.Meta(description=description, extra={"low": low, "high": high, **details})


@dataclass(frozen=True)
class Param:
    """All that is known about one recipe key."""

    name: str
    type: Any
    default: Any
    description: str
    kind: Kind
    label: str
    low: float | None = None
    high: float | None = None
    unit: str = ""
    # Brings the spellings users may write to the stored one; raises ValueError with the fix.
    parse: Callable[[Any], Any] | None = None
    # The key matters only while one of these other keys, if the method has it, has this value:
    # a plain one, any of a tuple, or `...` for any but 0 and "".
    when: Mapping[str, object] = field(default_factory=dict)
    advanced: bool = False  # the sidebar keeps it behind Advanced, and breeding leaves it alone
    bred: bool = False  # although it is advanced

    @property
    def choices(self) -> tuple[str, ...]:
        return typing.get_args(self.type) if self.kind == "choice" else ()

    def matters(self, values: Mapping[str, object]) -> bool:
        """Whether its method reads this key, given the `values` of all the method's keys."""
        met = [
            bool(values[key]) if wanted is ... else values[key] in _options(wanted)
            for key, wanted in self.when.items()
            if key in values
        ]
        return any(met) or not met

    def condition(self, prefix: str, keys: Container[str]) -> str:
        """`when` in words, as far as it is about these `keys`."""

        def told(wanted: object) -> str:
            values = (msgspec.json.encode(value).decode() for value in _options(wanted))
            return "is set" if wanted is ... else "= " + " or ".join(values)

        return " or ".join(f"{prefix}{k} {told(v)}" for k, v in self.when.items() if k in keys)

    @property
    def expected(self) -> str:
        """The values allowed, in words."""
        span = "" if self.low is None else f" from {self.low:,.10g} to {self.high:,.10g}"
        span += f" {self.unit}" if self.unit else ""
        return {
            "float": f"a number{span}",
            "int": f"a whole number{span}",
            "bool": "true or false",
            "choice": "one of " + ", ".join(self.choices),
            "pair": f"two numbers in brackets, each{span}",
            "text": "text in quotes",
            "long text": "text in triple quotes",
            "path": "a path in quotes",
            "paths": "a path in quotes, or a list of them",
            "rule": "four digits",
            "mask": "rows of 0 and 1",
            "dice": "[dice, faces, repetition]",
            "layer": "a layer's name",
            "points": "a list of [x, y] points",
            "lines": "a list of [x, y] points, or a list of such lists",
            "strokes": "tables of variable, points, mode, amount and radius",
            "locks": "what Lock Block wrote",
            "parts": "tables of footprint, height (to 2,000 m) and base",
            "by use": f"a table of uses, each with a number{span}",
            "use table": f"a table of uses, each with a table of uses and numbers{span}",
            "rows": "rows of digits",
            "rings": "a list of [x, y] points, or a list of such lists",
        }[self.kind]

    def check(self, value: object) -> Any:
        """Return the value as it is stored, or raise ValueError with the fix."""
        value = _plain(value)
        try:
            checked = msgspec.convert(self.parse(value) if self.parse else value, self.type)
        except msgspec.ValidationError:
            raise ValueError(f"give {self.expected}") from None
        if self.low is not None and self.high is not None and "use" not in self.kind:
            numbers = checked if self.kind == "pair" else [checked]
            if not all(self.low <= number <= self.high for number in numbers):
                raise ValueError(f"give {self.expected}")
        return checked


def _options(wanted: object) -> tuple[object, ...]:
    return wanted if isinstance(wanted, tuple) else (wanted,)


def _plain(value: Any) -> Any:
    """Scripts pass numpy's numbers and arrays, which msgspec refuses."""
    if isinstance(value, list | tuple) and len(value) <= 4:
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


@functools.cache
def describe(struct: type[Params]) -> dict[str, Param]:
    """The keys of a struct that were declared with `about`."""
    params = {}
    for declared in msgspec.structs.fields(struct):
        if typing.get_origin(declared.type) is not typing.Annotated:
            continue
        bare, meta = typing.get_args(declared.type)
        details = {
            "kind": _KINDS.get(typing.get_origin(bare) or bare),
            "label": declared.name.replace("_", " ").title(),
            **meta.extra,
        }
        params[declared.name] = Param(
            declared.name, bare, declared.default, meta.description, **details
        )
    return params
