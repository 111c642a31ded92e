"""The cover, the site plan and the views."""

from .....analysis.study import Study
from .....lazy import np
from .....model.buildings import USES
from ....crs import crs_label
from ..tables import CAVEAT, key_figures
from .plans import EXISTING, PARK, PLOT, STREET, WATER, Plan, use_colour
from .sheets import BOTTOM, GREY, GUTTER, INK, MARGIN, RED, RIGHT, TOP, Box, Sheets
from .views import Scene, massing

SIDE = 52.0  # millimetres for a legend beside a plan


def _white_model(study: Study) -> Scene:
    return Scene(study, massing(study))


def cover(sheets: Sheets, study: Study) -> None:
    sheets.page("Summary")
    width = RIGHT - MARGIN
    size = 24 if sheets.width(sheets.title, 24, True) <= width else 14
    sheets.text(sheets.title, MARGIN, 24 - 0.45 * size, width, size, bold=True)
    sheets.text("Massing, yield and environmental studies", MARGIN, 26, width, 11, GREY)
    sheets.line(MARGIN, 35, RIGHT, 35, INK, 0.35)
    box = Box(MARGIN, 41, width - 70 - GUTTER, BOTTOM - 46)
    sheets.picture(study.once(_white_model).view(205, box), box, "View from the south-south-west")
    y = sheets.subheading("Key figures", RIGHT - 70, 41, 70)
    y = sheets.figures(
        ((own.label, str(own)) for own in key_figures(study)), RIGHT - 70, y, 70, 6.4
    )
    told = "GRZ, GFZ and BMZ are footprint, gross floor area and volume over the building land. "
    sheets.paragraph(told + CAVEAT, RIGHT - 70, y, 70)


def site_plan(sheets: Sheets, study: Study) -> None:
    sheets.page("Site plan")
    model, x = study.model, RIGHT - SIDE
    plan = Plan(sheets, model, Box(MARGIN, TOP, x - MARGIN - GUTTER, BOTTOM - TOP + 3))
    plan.surroundings()
    plan.buildings(by_use=True)
    numbered = plan.floors()
    circled = plan.block_numbers()
    plan.finish()
    uses = np.unique(model.buildings.use_number).tolist()
    y = sheets.subheading("New buildings", x, TOP, SIDE)
    y = sheets.legend([(use_colour(k), USES[k].title()) for k in uses], x, y, SIDE)
    land = [(PLOT, "Plot"), (STREET, "Street space")]
    land += [(PARK, "Open space")] * bool(len(model.land.open_space))
    land += [(WATER, "Water")] * bool(len(model.site.water))
    land += [(EXISTING, "Existing building")] * bool(len(study.context.sizes))
    y = sheets.legend(land, x, sheets.subheading("Land", x, y, SIDE), SIDE) - 3
    with sheets.pdf.local_context(dash_pattern={"dash": 2, "gap": 1}):
        sheets.line(x, y + 2, x + 6, y + 2, RED, 0.35)
    sheets.text("Site boundary", x + 8, y + 0.3, SIDE - 8)
    notes = "A building's colour is its top floor's use, and a rim's its ground floor's."
    notes += " Its number gives the floors." * numbered
    notes += " Circles number the schedule's blocks." * circled
    y = sheets.paragraph(notes, x, y + 9, SIDE)
    if model.site.crs:
        east, north = plan.middle + model.site.origin
        place = f"The plan's centre is at E{east:.0f} N{north:.0f} in {crs_label(model.site.crs)}."
        y = sheets.paragraph(place[:300], x, y, SIDE)
    if model.site.context and model.site.context.credit:
        sheets.paragraph(model.site.context.credit[:300], x, y, SIDE)


def views(sheets: Sheets, study: Study) -> None:
    sheets.page("Views")
    width, height = (RIGHT - MARGIN - GUTTER) / 2, (BOTTOM - TOP) / 2
    white, coloured = study.once(_white_model), Scene(study, massing(study, by_use=True))
    for k, (scene, bearing, caption) in enumerate(
        (
            (white, 135, "From the south-east"),
            (white, 315, "From the north-west"),
            (coloured, 225, "From the south-west, in the site plan's colours of use"),
            (coloured, 45, "From the north-east, in the same colours"),
        )
    ):
        box = Box(MARGIN + k % 2 * (width + GUTTER), TOP + k // 2 * (height + 1), width, height - 6)
        sheets.picture(scene.view(bearing, box), box, caption)
