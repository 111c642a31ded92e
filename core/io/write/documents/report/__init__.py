"""The report as a PDF."""

from pathlib import Path

from .....analysis.study import Study
from .....model import Model
from .....stage.job import Job
from ..tables import title_of
from . import compliance_pages, design_pages, study_pages, table_pages
from .sheets import Sheets

PAGES = (
    design_pages.cover,
    design_pages.site_plan,
    design_pages.views,
    table_pages.area_schedule,
    compliance_pages.summary,
    study_pages.sun,
    study_pages.daylight,
    study_pages.noise,
    table_pages.assumptions_page,
    table_pages.plots,
    compliance_pages.appendix,
)


def write_report(model: Model, path: Path, job: Job) -> None:
    """Runs the studies that it shows."""
    sheets, done = Sheets(title_of(model)), 0

    def progress(_stage: str, _share: float) -> None:
        job.report(done / len(PAGES))

    study = Study(model, Job(job.name, progress=progress, warnings=job.warnings))
    for draw in PAGES:
        job.report(done / len(PAGES))
        draw(sheets, study)
        done += 1
    path.write_bytes(sheets.pdf.output())
    if missing := "".join(sorted(sheets.unprinted)):
        job.warn(
            f"No font on this computer has {missing[:20]!r}, so the report shows marks in their "
            "place. Install a font that has them, such as one of the Noto family."
        )
