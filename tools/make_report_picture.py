"""Make docs/images/report.jpg: four pages of the report for the sample site."""

import tempfile
from pathlib import Path

import pypdfium2
from PIL import Image

from urban_massing import export, generate

ROOT = Path(__file__).resolve().parent.parent
FILES = {"file": "site.geojson", "context": "map.osm", "terrain": "ground.tif"}
PAGES, GAP = ("Summary", "Site plan", "Daylight", "Road traffic noise"), 6


def main() -> None:
    model = generate("mixed", {f"site.{key}": ROOT / "samples" / n for key, n in FILES.items()})
    with tempfile.TemporaryDirectory() as folder:
        export(model, Path(folder, "report.pdf"))
        with pypdfium2.PdfDocument(Path(folder, "report.pdf")) as report:
            first = {own.get_title(): own.get_dest().get_index() for own in report.get_toc()}
            pages = [report[first[name]].render(scale=2).to_pil().reduce(2) for name in PAGES]
    width, height = (side + GAP for side in pages[0].size)
    sheet = Image.new("RGB", (2 * width + GAP, 2 * height + GAP), "#9aa0a6")
    for k, page in enumerate(pages):
        sheet.paste(page, (GAP + k % 2 * width, GAP + k // 2 * height))
    sheet.save(ROOT / "docs" / "images" / "report.jpg", quality=66, optimize=True)


if __name__ == "__main__":
    main()
