"""A page for each of sun, daylight and noise: plan, view, legend, figures and method."""

from __future__ import annotations

from dataclasses import replace

from .....analysis.studies import KINDS
from .....analysis.studies.daylight import harmed, neighbours_daylight
from .....analysis.studies.declaration import Shown
from .....analysis.studies.garden_sun import garden_layer
from .....analysis.studies.noise import fewest_receivers
from .....analysis.study import Study
from .....lazy import np, shapely
from .....limits import MAX_NOISE_RECEIVERS
from .....mesh.palette import KEY
from .plans import Plan
from .sheets import BOTTOM, GUTTER, MARGIN, RED, RIGHT, TOP, Box, Rgb, Sheets, srgb
from .views import Scene, massing, study_skin

HALF = (RIGHT - MARGIN - GUTTER) / 2
PLAN = Box(MARGIN, TOP, HALF, 134)
VIEW = Box(RIGHT - HALF, TOP, HALF, 98)
PASSES, FAILS = (150, 196, 140), (232, 150, 132)

# The sidebar's labels, where paper has room to say more.
_IN_FULL = {
    "Daylight": "Length of the day",
    "Facade with enough": "Facade with enough sun",
    "Neighbours shaded": "Neighbours' facade that loses sun",
    "Of that, now short": "Of that, no longer with enough",
    "9/10 of ground floors": "Nine tenths of the ground floors",
    "Of those, with sun": "Of those, with enough sun",
    "Their facade harmed": "Neighbours' facade harmed",
    "The same at night": "Loudest facade at night (Lnight)",
    "Quiet is up to": "Highest level that counts as quiet",
    "Buildings in noise": "Buildings with a louder facade",
    "Of those, no quiet side": "Of those, without a quiet side",
    "Existing streets heard": "Existing streets included",
}
_SUN = (
    "Hours of direct sun under a clear sky {when}, at {latitude:.1f}° {side}. Ground, roofs and "
    "facades are sampled every {spacing:g} m. New and existing buildings and the terrain cast "
    "shade; trees do not. A facade has enough with {wanted:g} hours."
)
_DAYLIGHT = (
    "The vertical sky component (VSC) of BRE 209 is the light of an overcast sky on a wall, over "
    "that on open ground: 39.6% at most. From 27% rooms are well lit, from 15% they need larger "
    "windows, and under 5% they are dark. A neighbour's wall is harmed if it falls both under 27% "
    "and under 0.8 of its former value. Walls are sampled every {spacing:g} m, since their windows "
    "are not known. The plan shows whether half of each garden or court has two hours of sun on "
    "21 March."
)
_NOISE = (
    "The day-evening-night level (Lden) of road traffic after CNOSSOS-EU, on facades and 1.5 m "
    "above the ground, every {spacing:g} m. Traffic is as the assumptions state. Buildings and "
    "terrain screen it. A building has a quiet side if a quarter of its facade is quiet. Left out "
    "are reflections, which add some decibels in narrow streets and more in courts; sound that "
    "bends round corners; junctions, gradients and road surfaces; and all other sources."
)


def _study_page(sheets: Sheets, study: Study, name: str, heading: str) -> tuple[Plan, Shown]:
    """All but the method, and the plan's layers over its surroundings."""
    kind = KINDS[name]
    shown, told = study.once(kind.shown), kind.told(study.once(kind.figures))
    lines = [(_IN_FULL.get(label, label), value) for label, value in told]
    sheets.page(heading)
    scene = Scene(study, [*massing(study, plain=True), study_skin(shown)])
    sheets.picture(scene.view(205, VIEW, shadows=False), VIEW, "View from the south-south-west")
    y = VIEW.y + VIEW.height
    keys = [(srgb(KEY[key]), label) for key, label in shown.legend]
    sheets.legend(keys, VIEW.x, sheets.subheading(shown.title, VIEW.x, y + 9, 50), 48)
    sheets.figures(lines, RIGHT - 80, sheets.subheading("Results", RIGHT - 80, y + 9, 80), 80)
    plan = Plan(sheets, study.model, PLAN)
    plan.surroundings()
    return plan, shown


def _with_ground(sheets: Sheets, study: Study, plan: Plan, shown: Shown, method: str) -> None:
    """For a study whose first samples are the ground's."""
    ground = shown.samples[0]
    skin = study_skin(replace(shown, samples=[ground], keys=shown.keys[: len(ground.values)]))
    plan.picture(Scene(study, [skin]).from_above(plan.bounds, plan.frame))
    plan.buildings()
    plan.finish()
    _method(sheets, method, PLAN.y + PLAN.height + 3)


def _method(sheets: Sheets, text: str, y: float) -> None:
    sheets.paragraph(text, MARGIN, min(sheets.subheading("Method", MARGIN, y, HALF), BOTTOM), HALF)


def sun(sheets: Sheets, study: Study) -> None:
    climate, latitude = study.model.recipe.climate, study.model.weather.latitude
    when = (
        f"on a mean day from {_day(climate.date)} to {_day(climate.until)}" if climate.until else ""
    )
    method = _SUN.format(
        when=when or f"on {_day(climate.date)}",
        latitude=abs(latitude),
        side="NS"[latitude < 0],
        spacing=study.spacing,
        wanted=study.model.analysis.sun_threshold,
    )
    _with_ground(sheets, study, *_study_page(sheets, study, "sun", "Sunlight"), method)


def _day(text: str) -> str:
    months = "January February March April May June July August September October November December"
    return f"{int(text[-2:])} {months.split()[int(text[-5:-3]) - 1]}"


def daylight(sheets: Sheets, study: Study) -> None:
    plan = _study_page(sheets, study, "daylight", "Daylight")[0]
    shapes, fields = garden_layer(study)
    keys: list[tuple[Rgb, str]] = [(PASSES, "Garden with enough sun"), (FAILS, "With too little")]
    plan.areas(shapes[fields["passed"]], PASSES)
    plan.areas(shapes[~fields["passed"]], FAILS)
    plan.buildings()
    if len(study.context.sizes):
        before, after = study.once(neighbours_daylight)
        feet = before.patches.corners[harmed(before.values, after.values)][:, :2, :2]
        walls = shapely.linestrings(np.unique(feet.round(2), axis=0))
        plan.areas(shapely.buffer(walls, 0.0004 * plan.scale, cap_style="flat"), RED)
        keys.append((RED, "Neighbour harmed"))
    plan.finish()
    y = PLAN.y + PLAN.height
    for k, key in enumerate(keys):
        sheets.legend([key], MARGIN + (0, 50, 88)[k], y, 48)
    _method(sheets, _DAYLIGHT.format(spacing=study.spacing), y + 8)


def noise(sheets: Sheets, study: Study) -> None:
    if fewest_receivers(study.model) > MAX_NOISE_RECEIVERS:
        study.job.warn("The model has too many walls for the noise study, which is left out.")
        return
    figures = study.once(KINDS["noise"].figures)
    if figures["ground_lden"] is None and figures["facade_lden"] is None:
        return
    method = _NOISE.format(spacing=figures["spacing"])
    if figures["existing_street_length"] < 1:
        method += " No existing street is known, so walls at the site's edge may be much louder."
    _with_ground(sheets, study, *_study_page(sheets, study, "noise", "Road traffic noise"), method)
