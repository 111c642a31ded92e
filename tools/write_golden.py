"""Pin each preset's figures: python tools/dev.py run tools/write_golden.py

Run it after a change that is meant to alter results, and read the diff.
"""

import json
import re
import zlib
from pathlib import Path

import urban_massing

GOLDEN = Path(__file__).resolve().parent.parent / "tests" / "golden" / "presets.json"
EDITION = GOLDEN.parents[2] / "core" / "pipeline" / "edition.py"
METRICS = ("street_length", "street_area", "block_area", "footprint_area", "floor_area")


def figures(model: urban_massing.Model) -> dict[str, float]:
    """Lengths in m and areas in m², to a tenth; and counts."""
    parts = model.buildings
    return {
        **{key: round(model.metrics[key], 1) for key in METRICS},
        "blocks": len(model.land.blocks),
        "plots": len(model.land.plots),
        "buildings": model.metrics["buildings"],
        "most_floors": int((parts.first_floor + parts.floors).max()),
    }


def edition() -> str:
    """A checksum of the pinned figures, by which saved models know that a rebuild will differ."""
    return f"{zlib.crc32(GOLDEN.read_text(encoding='utf-8').encode()):08x}"


if __name__ == "__main__":
    pinned = {name: figures(urban_massing.generate(name)) for name in urban_massing.preset_names()}
    rows = ",\n".join(f'  "{name}": {json.dumps(own)}' for name, own in pinned.items())
    GOLDEN.write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
    source = re.sub('EDITION = ".*"', f'EDITION = "{edition()}"', EDITION.read_text("utf-8"))
    EDITION.write_text(source, encoding="utf-8")
