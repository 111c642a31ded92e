"""Where a camera and the sun stand to show a model."""

from dataclasses import dataclass, replace

from ..geometry.arrays import Floats, as_complex, unit, xy
from ..geometry.polygons import along, containing, dominant_angle
from ..lazy import np, shapely
from ..model import Model
from ..site.placing import to_local
from .trees import AVENUE_WIDTH

VIEWS = {
    "aerial": "The whole site in perspective, from above",
    "axonometric": "The whole site in parallel projection",
    "plan": "Straight down, north up",
    "street": "At eye level, along a street that is lined with houses",
}
SENSOR = 36.0  # mm, across the picture's width
FILL = 0.94  # share of the picture that the site spans
FRAMES = 120  # of a film, unless the user says
EYE_HEIGHT = 1.7
GLANCE = 24.0  # degrees that the street view turns from the street to its houses
SEEN, MOST_STREETS = 72.0, 300  # metres of a street that count, and streets to choose from
CONTEXT_SHOWN = 45.0  # metres round the site that are sure to be in the picture
UP = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Shot:
    """A camera and a sun, in the model's coordinates."""

    eye: Floats
    axes: Floats  # rows: the picture's right, its up, and back towards the viewer
    to_sun: Floats
    lens: float = 0.0  # mm; 0 for parallel projection
    width: float = 0.0  # metres across, in parallel projection
    rise: float = 0.0  # lens shift, in picture widths


def focus_of(model: Model) -> Floats:
    """The first point of `analysis.focus`, or else the site's middle."""
    if model.analysis.focus:
        return np.asarray(to_local(np.array(model.analysis.focus), model.site)[0])
    return np.array(model.site.boundary.centroid.coords[0])


def shot(model: Model, view: str, points: Floats, aspect: float, turning: bool = False) -> Shot:
    """Frame `points` (n, 3) in a picture whose width is `aspect` times its height."""
    if model.site.context:  # which may run off the picture
        shown = model.site.boundary.buffer(CONTEXT_SHOWN)
        points = points[shapely.contains_xy(shown, *points.T[:2])]
    if radius := model.analysis.view_radius:
        focus = focus_of(model)
        corners = focus + radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
        near = np.hypot(*(points[:, :2] - focus).T) < radius / 2
        points = np.vstack([points[near], np.c_[corners, model.site.ground_at(corners)]])
    points = _swept(points) if turning else points
    framing, sun = _framed(model, view, points, aspect), model.weather.sun_now
    return framing if sun is None else replace(framing, to_sun=sun)


def _swept(points: Floats) -> Floats:
    """Two circles round the middle, in which the points stay however far they turn."""
    turns = np.linspace(0, 2 * np.pi, 72)
    ring = np.linalg.norm(points[:, :2], axis=1).max() * np.c_[np.cos(turns), np.sin(turns)]
    return np.vstack(
        [np.c_[ring, np.full(72, z)] for z in (points[:, 2].min(), points[:, 2].max())]
    )


def _framed(model: Model, view: str, points: Floats, aspect: float) -> Shot:
    if view == "street":
        return _street(model, aspect)
    if view == "plan":
        return _parallel(points, np.eye(3), _direction(np.radians(225), 33), aspect)
    # Look at a corner of the blocks, from the side on which the site fills the picture best.
    tilt, turn = (41.0, 24) if view == "aerial" else (35.264, 45)
    bearings = dominant_angle(model.site.boundary) + np.radians(
        [-90 - turn, -90 + turn, -turn, turn - 180]
    )
    frames = [_axes(_direction(bearing, tilt)) for bearing in bearings]
    widths = [_parallel(points, frame, np.array(UP), aspect).width for frame in frames]
    best = int(np.argmin(widths * np.array([1, 1.03, 1.08, 1.08])))
    to_sun = _direction(bearings[best] - np.radians(62), 32)
    fit = _perspective if view == "aerial" else _parallel
    return fit(points, frames[best], to_sun, aspect)


def _direction(bearing: float, elevation: float) -> Floats:
    """`bearing` in radians anticlockwise from east, `elevation` in degrees."""
    rise = np.radians(elevation)
    return np.array([np.cos(bearing) * np.cos(rise), np.sin(bearing) * np.cos(rise), np.sin(rise)])


def _axes(back: Floats) -> Floats:
    right = unit(np.cross(UP, back))
    return np.stack([right, np.cross(back, right), back])


def _parallel(points: Floats, axes: Floats, to_sun: Floats, aspect: float) -> Shot:
    seen = points @ axes.T
    low, high = seen.min(axis=0), seen.max(axis=0)
    width = float(max((high - low)[:2] * [1, aspect]) / FILL)
    # Far enough back that the picture's lower edge is still above the table.
    eye = np.append((low + high)[:2] / 2, high[2] + width * max(1, 1 / aspect))
    return Shot(eye @ axes, axes, to_sun, width=width)


def _perspective(points: Floats, axes: Floats, to_sun: Floats, aspect: float) -> Shot:
    """Push each side of the view's pyramid in until it touches a point."""
    lens = 60.0 * max(1, 1 / aspect)
    seen = points @ axes.T
    slopes = FILL * SENSOR / 2 / lens / np.array([1, aspect])
    high = (seen[:, :2] + slopes * seen[:, 2:]).max(axis=0)
    low = (seen[:, :2] - slopes * seen[:, 2:]).min(axis=0)
    eye = np.append((low + high) / 2, ((high - low) / 2 / slopes).max())
    return Shot(eye @ axes, axes, to_sun, lens=lens)


def _street(model: Model, aspect: float) -> Shot:
    """From a junction, turned towards the better built side of a street, which the sun grazes."""
    centre = focus_of(model)
    if len(model.streets.lines):
        place, way, left = _best_lined(model, centre)
    else:
        outline = shapely.get_coordinates(model.site.boundary)
        place, way, left = np.array([centre[0], outline[:, 1].min() - 30]), np.pi / 2, 0
    back = _direction(way + np.pi + left * np.radians(GLANCE), 0)
    to_sun = _direction(way + np.pi + (left or -1) * np.radians(38), 38)
    # A level camera with a shifted lens keeps the walls upright.
    eye = np.append(place, model.site.ground_at(place[None]) + EYE_HEIGHT)
    return Shot(eye, _axes(back), to_sun, lens=22.0, rise=0.33 / aspect)


def _best_lined(model: Model, centre: Floats) -> tuple[Floats, float, int]:
    """Where to stand, the street's bearing from there, and 1 or -1 for its left or right side."""
    roads = model.streets
    away = shapely.distance(roads.lines, shapely.Point(centre))
    near = np.tile(np.argsort(away, kind="stable")[:MOST_STREETS], 2)
    lines, widths = roads.lines[near], roads.widths[near]
    lines[len(near) // 2 :] = shapely.reverse(lines[len(near) // 2 :])
    lengths = shapely.length(lines)
    shares = (np.linspace(0, SEEN, 13) / lengths[:, None]).clip(0, 1)
    points, ways = (
        as_complex(found).reshape(shares.shape) for found in along(lines.repeat(13), shares.ravel())
    )
    # How much of either side is built on, by house fronts at or a little behind the pavement.
    aside = np.multiply.outer([1j, -1j], np.add.outer([2, 6, 10], widths / 2))[..., None]
    found = containing(model.buildings.polygons, xy((points + aside * ways).ravel()))
    built = (found.reshape(2, 3, *shares.shape) >= 0).any(axis=1) & (shares < 1)
    lined = built.mean(axis=2)
    score = lined + 0.4 * lined[::-1] + 0.02 * widths.clip(max=AVENUE_WIDTH) - away[near] / 2000
    # An avenue's trees would hide the houses, and so would a sharp bend.
    score -= 0.5 * (widths >= AVENUE_WIDTH) + 0.3 * np.abs(np.angle(ways[:, 6] / ways[:, 0]))
    # A wide cross street gives room to step back, and to see the corner house whole.
    widest, nodes = np.zeros(len(roads.nodes)), roads.ends[near[: len(near) // 2]].T.ravel()
    np.maximum.at(widest, roads.ends.ravel(), roads.widths.repeat(2))
    room = (widest * (np.bincount(roads.ends.ravel(), minlength=len(widest)) > 2))[nodes]
    score += 0.02 * room.clip(max=24)
    side, best = np.unravel_index(score.argmax(), score.shape)
    left, way = 1 - 2 * int(side), points[best, 5] - points[best, 0]
    place = points[best, 0] - (0.2j * left * widths[best] + 0.3 * room[best]) * ways[best, 0]
    return np.array([place.real, place.imag]), float(np.angle(way)), left
