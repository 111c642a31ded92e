"""The documents that a council asks for. Each loads, with the studies, only when it is written."""

from pathlib import Path

from ....lazy import np
from ....limits import MAX_IFC_STOREYS, MAX_REPORTED_BUILDINGS, refuse_over
from ....model import Model
from ....stage.job import Job


def write_pdf(model: Model, path: Path, job: Job | None = None) -> None:
    """A report on A4: plan, views, schedule, compliance, studies and assumptions."""
    from .report import write_report

    write_report(model, path, job or Job("report"))


def write_xlsx(model: Model, path: Path, job: Job | None = None) -> None:
    """The schedule, the compliance table and the assumptions as a workbook."""
    from .workbook import write_workbook

    write_workbook(model, path, job or Job("schedule"))


def write_ifc(model: Model, path: Path, job: Job | None = None) -> None:
    """IFC 4: the site, its buildings and their storeys, with quantities."""
    from .ifc import write_project

    write_project(model, path, job or Job("IFC"))


DOCUMENTS = {".pdf": write_pdf, ".xlsx": write_xlsx, ".ifc": write_ifc}


def check_document(path: Path, model: Model) -> None:
    """Raise if the model is past this format's limit."""
    suffix = path.suffix.lower()
    if suffix == ".pdf":
        fix = "Take a part of it as a site of its own, or write the schedule as .xlsx."
        count = model.figures["buildings"]
        refuse_over(count, MAX_REPORTED_BUILDINGS, f"{path}: it would show {{}} buildings", fix)
    if suffix == ".ifc":
        fix = "Take a part of it as a site of its own, or write it as .cityjson."
        parts, floors = model.buildings, np.zeros(model.figures["buildings"], int)
        np.maximum.at(floors, parts.building, parts.first_floor + parts.floors)
        count = floors.sum()
        refuse_over(count, MAX_IFC_STOREYS, f"{path}: it would hold {{}} storeys", fix)
