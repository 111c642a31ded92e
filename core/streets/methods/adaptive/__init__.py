"""Street method `adaptive`: COULD, a layout that develops from a cell towards its own optimum."""

from dataclasses import dataclass

import msgspec

from ....geometry.arrays import Floats, Ints, Mask, Shapes
from ....geometry.polygons import segments_between, voronoi_cells
from ....lazy import np, shapely
from ....limits import MAX_ADAPTIVE_LOTS, refuse_over
from ....model.buildings import USES
from ....model.roads import LOCAL
from ....stage.job import Job
from ....stage.methods import StreetMethod, method_table
from ....stage.params import describe
from ...keys import StreetParams
from ...network.assembly import assemble, planar
from ...network.routes import Draft, Routes, Tract
from ...network.street_classes import ranks_by_use
from .. import ausleger, cluster, dla, plan, vernetzer
from .moves import Development
from .params import Adaptive
from .seeding import estate_along, seed_cells

__all__ = ["METHOD", "Adaptive", "lay_out"]

PATIENCE, LEAST_GAIN = 15, 0.004  # it has converged once this many cycles gain no more than this
LARGEST_LOT = 1.15  # lot sizes from its centre; land beyond that stays open
_STARTS = method_table(plan.METHOD, vernetzer.METHOD, cluster.METHOD, ausleger.METHOD, dla.METHOD)


@dataclass(frozen=True)
class Snapshot:
    """A copy of an estate at one moment, with points as (n, 2) metres."""

    fitness: float
    nodes: Floats
    ends: Ints
    lots: Floats
    sizes: Floats
    gates: Floats  # each lot's node

    @classmethod
    def of(cls, development: Development) -> "Snapshot":
        estate, lots = development.estate, development.estate.lots
        nodes, centres = (np.c_[z.real, z.imag] for z in (estate.places, estate.lot_places[lots]))
        ends = np.array(estate.edges, int).reshape(-1, 2)
        return cls(
            development.fitness,
            nodes,
            ends,
            centres,
            estate.lot_sizes[lots],
            nodes[estate.lot_nodes[lots]],
        )

    @property
    def lines(self) -> Shapes:
        return segments_between(self.nodes[self.ends[:, 0]], self.nodes[self.ends[:, 1]])


def lay_out(tract: Tract, params: Adaptive, job: Job) -> Draft:
    """Develop roads and lots by COULD's moves, and return the fittest layout that was reached.

    The search ends after `params.cycles`, once it has converged, or when the user stops it; the
    draft then has the parameters that repeat it. Plots are the lots' Voronoi cells.
    """
    development = embryo(tract, params, job)
    if development is None:
        return Draft(assemble(Routes.empty(), tract, params, job))
    best, curve, bests = Snapshot.of(development), [], []
    for cycle in range(1, params.cycles + 1):
        development.cycle()
        best = Snapshot.of(development) if development.fitness > best.fitness else best
        curve.append(development.fitness)
        bests.append(best.fitness)
        job.report(0.7 * cycle / params.cycles)
        if job.show(best.nodes[best.ends], best.lots, curve):
            params = msgspec.structs.replace(params, cycles=cycle)
            break
        if cycle > PATIENCE and best.fitness <= bests[-1 - PATIENCE] * (1 + LEAST_GAIN):
            break
    for use, wanted in (("school", params.schools), ("park", params.parks)):
        if (placed := np.count_nonzero(best.sizes == development.large[use])) < wanted:
            job.warn(f"Only {placed} of {wanted} {use}s found room. Lower streets.{use}_size.")
    job.laid(best.lines)
    ranks = ranks_by_use(best.nodes, best.ends, job)
    streets = assemble(params.routes(best.lines, ranks), tract, params, job, shortest_dead_end=0)
    claims, schools = _lots(best, development)
    uses = np.where(schools, "social", USES[0])
    return Draft(streets, claims, uses=uses, fitness=tuple(curve), params=params)


def embryo(tract: Tract, params: Adaptive, job: Job) -> Development | None:
    """The first roads with their lots, or None if there is no room for any."""
    refuse_over(
        tract.boundary.area / params.lot_size**2,
        MAX_ADAPTIVE_LOTS,
        f"streets.lot_size = {params.lot_size:g} gives room for {{}} lots",
        "Raise it, or split the site into fields.",
    )
    routes = _first_design(tract, params, job)
    if not len(routes):
        routes = tract.roads + params.routes(
            seed_cells(tract, params.lot_size, params.width_local), LOCAL
        )
    if not len(routes):
        return None
    estate = estate_along(planar(routes).lines, tract.boundary, params.lot_size)
    development = Development(estate, tract, params, job.rng)
    for nodes in np.array_split(
        np.arange(len(estate.neighbours)), len(estate.neighbours) // 50 + 1
    ):
        development.differentiate(nodes)
    estate.commit()
    development.fitness = development.evaluate()
    return development


def _first_design(tract: Tract, params: Adaptive, job: Job) -> Routes:
    """Another method's streets, spaced for two rows of lots; or the site's sketch."""
    if params.start == "seed":
        sketch = params.routes(tract.sketch, LOCAL)
        return assemble(sketch, tract, params, job, 0, 0) if len(sketch) else Routes.empty()
    size = params.lot_size
    # Blocks of five lots by two, with a metre to spare for each row.
    wanted = {"block_size": (5 * size, 2 * size + 2), "plot_depth": size + 1, "spacing": 2.8 * size}
    wanted |= {key: getattr(params, key) for key in describe(StreetParams)}
    wanted |= {"straighten": False, "short_cuts": False}  # the search itself makes ways direct
    method = _STARTS[params.start]
    start = method.params(**{k: v for k, v in wanted.items() if k in describe(method.params)})
    draft: Draft = method.run(tract, start, job)
    return draft.streets


def _lots(best: Snapshot, development: Development) -> tuple[Shapes, Mask]:
    """Voronoi cells for the houses and octagons for the schools; and which are schools."""
    size, house = development.size, best.sizes == development.size
    facing = np.angle((best.gates - best.lots) @ [1, 1j])
    corners = np.exp(1j * (facing[:, None] + np.pi / 8 * np.arange(1, 16, 2))) / np.cos(np.pi / 8)
    radii = np.where(house, LARGEST_LOT * size, best.sizes / 2 + 1)
    octagons = shapely.polygons(
        best.lots[:, None] + radii[:, None, None] * np.stack([corners.real, corners.imag], -1)
    )
    cells = voronoi_cells(best.lots[house], np.array([development.tract.boundary]))
    cells = shapely.difference(cells & octagons[house], shapely.union_all(octagons[~house]))
    claims = np.append(cells, octagons[best.sizes == development.large["school"]])
    return claims, np.arange(len(claims)) >= len(cells)


METHOD = StreetMethod(Adaptive, lay_out, gives=frozenset({"plots", "fitness"}))
