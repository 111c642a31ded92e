"""Write the recipe's reference page and JSON Schema from the parameter structs."""

import json
from pathlib import Path
from typing import Any

import msgspec

from urban_massing.core.recipe.structs import (
    FORMAT,
    INNER_SECTIONS,
    LISTS,
    METHOD_SECTIONS,
    SECTIONS,
    section_keys,
)
from urban_massing.core.stage.params import Param, describe

DOCS = Path(__file__).resolve().parent.parent / "docs"


def _written(value: Any) -> str:
    """As a recipe would have it, on one line."""
    value = msgspec.to_builtins(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_written(own)}" for key, own in value.items()) + "}"
    return json.dumps(value)


def _table(section: str) -> list[str]:
    methods = METHOD_SECTIONS.get(section, {})
    heading = f"`[[{section}]]`" if section in LISTS else f"`[{section}]`"
    lines = [f"## {heading if section else 'Top level'}", ""]
    if methods:
        lines += ["| `method` | |", "|---|---|"]
        lines += [f"| `{name}` | {method.params.__doc__} |" for name, method in methods.items()]
        lines += ["", f"The default is `{next(iter(methods))}`.", ""]
    lines += ["| Key | Default | Values | Meaning |", "|---|---|---|---|"]
    for key, param in section_keys(section).items():
        own = {n: describe(m.params)[key] for n, m in methods.items() if key in describe(m.params)}
        default = "not set" if param.default is None else f"`{_written(param.default)}`"
        default += "".join(
            f"; `{json.dumps(p.default)}` for {n}"
            for n, p in own.items()
            if p.default != param.default
        )
        only = f" ({', '.join(own)})" if len(own) < len(methods) else ""
        lines.append(f"| `{key}` | {default} | {param.expected} | {param.description}{only} |")
    lines += [
        f"| `{name}` | `{{}}` | a table | Keys of `[{name}]` that hold here alone |"
        for name in INNER_SECTIONS.get(section, ())
    ]
    return [*lines, ""]


def reference() -> str:
    head = [
        "# Recipe keys",
        "",
        "Made from the code by `python tools/dev.py run tools/write_reference.py`.",
        "Names in brackets are the methods that a key applies to.",
        "",
    ]
    return "\n".join(
        head + [line for section in ("", *SECTIONS, *LISTS) for line in _table(section)]
    )


def _key_schema(param: Param) -> dict[str, Any]:
    limits = {"minimum": param.low, "maximum": param.high}
    number = {"type": "number", **limits}
    forms: dict[str, dict[str, Any]] = {
        "float": number,
        "int": {"type": "integer", **limits},
        "bool": {"type": "boolean"},
        "choice": {"enum": param.choices},
        "pair": {"type": "array", "items": number, "minItems": 2, "maxItems": 2},
        "dice": {"type": "array", "items": {"type": "integer"}, "minItems": 3, "maxItems": 3},
        "rule": {"type": ["string", "integer"], "pattern": "^[0-9]{4}$"},
        "mask": {"type": ["string", "array"]},
        "paths": {"type": ["string", "array"]},
        "rows": {"type": ["string", "array"]},
        **{kind: {"type": "object"} for kind in ("by use", "use table")},
        **{
            kind: {"type": "array"}
            for kind in ("points", "lines", "rings", "strokes", "locks", "parts")
        },
    }
    # The spellings that a parser accepts are too many to list.
    form = forms.get(param.kind, {} if param.parse else {"type": "string"})
    default = {} if param.default is None else {"default": msgspec.to_builtins(param.default)}
    return {"description": param.description, **default, **form}


def _section_schema(section: str) -> dict[str, Any]:
    keys = {key: _key_schema(param) for key, param in section_keys(section).items()}
    if section in METHOD_SECTIONS:
        keys["method"] = {"enum": list(METHOD_SECTIONS[section])}
    keys |= {name: {"$ref": f"#/properties/{name}"} for name in INNER_SECTIONS.get(section, ())}
    return {"type": "object", "additionalProperties": False, "properties": keys}


def schema() -> str:
    top = _section_schema("")
    top["properties"] |= {"format": {"enum": list(range(1, FORMAT + 1))}}
    top["properties"] |= {section: _section_schema(section) for section in SECTIONS}
    top["properties"] |= {name: {"type": "array", "items": _section_schema(name)} for name in LISTS}
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Urban Massing recipe",
    }
    return json.dumps(head | top, indent=1, ensure_ascii=False) + "\n"


PAGES = {"reference.md": reference, "recipe.schema.json": schema}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (DOCS / name).write_text(make(), encoding="utf-8")
