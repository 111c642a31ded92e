"""The model as IFC 4: a site with its buildings, each storey a solid with its quantities."""

from __future__ import annotations

import base64
import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....analysis.studies.yields import yield_of
from ....climate import place_of
from ....geometry.arrays import Floats
from ....geometry.polygons import polygons_of
from ....lazy import np, shapely
from ....mesh.arrays import Mesh
from ....mesh.buildings.houses import plain_solids
from ....mesh.buildings.parapets import parapet_solids
from ....mesh.ground import draped
from ....mesh.palette import COLOURS, USE_KEY, Colour
from ....model import Buildings, Model
from ....model.buildings import HOUSING, USES
from ....stage.job import Job
from ...crs import crs_label
from .step import DERIVED, LONGEST_LABEL, StepFile, Token, item, typed
from .tables import printable, title_of

_DIGITS = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_$"
_FROM_BASE64 = bytes.maketrans(_DIGITS[10:62] + _DIGITS[:10] + b"+/", _DIGITS)
_KINDS = {"Height": "Length", "Perimeter": "Length", "Area": "Area", "Volume": "Volume"}
EAVES = 0.01  # metres by which a roof's solid reaches into its top floor, so that it has a rim
_ELEMENT = item("ELEMENT")


def write_project(model: Model, path: Path, job: Job) -> None:
    """In local metres, with the map conversion that places them."""
    with path.open("w", encoding="ascii", newline="\n") as stream:
        title = title_of(model)[:LONGEST_LABEL]
        file = StepFile(stream, title, "IFC4", "ViewDefinition [ReferenceView_V1.2]")
        _Project(file, model).write(title, job)
        file.end()


class _Project:
    def __init__(self, file: StepFile, model: Model) -> None:
        self.file, self.model, self.place = file, model, place_of(model.site)
        self.origin, self.up = self._at(0.0), file.shared("IfcDirection", [0.0, 0.0, 1.0])
        bearing = math.radians(self.place[2] if self.place else 0)
        north = file.add("IfcDirection", [math.sin(bearing), math.cos(bearing)])
        self.context = file.add(
            "IfcGeometricRepresentationContext", None, "Model", 3, 1e-5, self.origin, north
        )
        self.body, self.footprint = (
            file.add(
                "IfcGeometricRepresentationSubContext",
                *(name, "Model", *[DERIVED] * 4, self.context, None, item("MODEL_VIEW"), None),
            )
            for name in ("Body", "FootPrint")
        )

    def write(self, title: str, job: Job) -> None:
        file, model = self.file, self.model
        units = [
            file.add("IfcSIUnit", DERIVED, item(f"{kind}UNIT"), None, item(name))
            for kind, name in (
                *(("LENGTH", "METRE"), ("AREA", "SQUARE_METRE")),
                *(("VOLUME", "CUBIC_METRE"), ("PLANEANGLE", "RADIAN")),
            )
        ]
        assigned = file.add("IfcUnitAssignment", units)
        project = self._rooted("IfcProject", "", title, None, None, None, [self.context], assigned)
        self._georeference(units[0])
        ground = file.add("IfcLocalPlacement", None, self.origin)
        site = self._site(title, ground)
        self._rooted("IfcRelAggregates", "", None, project, [site])

        parts, table = model.buildings.dissolved(), yield_of(model).buildings
        pitched = parts.subset(parts.roof_height > 0)
        eaves, none = pitched.base + pitched.height - EAVES, 0 * pitched.height
        thin = replace(pitched, base=eaves, height=none + EAVES, plinth=none, ground_extra=none)
        crowns: dict[int, list[tuple[str, Mesh]]] = defaultdict(list)
        for mesh, owner, kind in (
            (plain_solids(thin), pitched.building, "Roof"),
            (parapet_solids(parts), np.arange(len(table["id"])), "Parapet"),
        ):
            for number, own in mesh.split(mesh.face_data.get("building", np.empty(0, int))):
                crowns[owner[number]].append((kind, own))
        order = np.argsort(parts.building, kind="stable")
        members = np.split(
            order, np.searchsorted(parts.building[order], range(1, len(table["id"])))
        )
        buildings = []
        for k in range(len(table["id"])):
            job.report(k / len(table["id"]))
            row = {key: column[k].item() for key, column in table.items()}
            buildings.append(self._building(row, parts.subset(members[k]), crowns[k], ground))
        if buildings:
            self._rooted("IfcRelAggregates", "site", None, site, buildings)

    def _rooted(self, entity: str, key: str, name: str | None, *more: Any) -> Token:
        """Its GlobalId comes from its `key`, so it stays from one export to the next."""
        site = self.model.site
        digest = hashlib.blake2b(
            ascii((site.name, site.origin, entity, key)).encode(), digest_size=16
        )
        guid = base64.b64encode(b"\0\0" + digest.digest())[2:].translate(_FROM_BASE64).decode()
        return self.file.add(entity, guid, None, name, None, *more)

    def _at(self, z: float) -> Token:
        point = self.file.shared("IfcCartesianPoint", [0.0, 0.0, round(z, 5)])
        return self.file.shared("IfcAxis2Placement3D", point, None, None)

    def _georeference(self, metre: Token) -> None:
        site = self.model.site
        if not site.crs:
            return
        code, label = site.compound_crs or site.crs, printable(crs_label(site.crs))
        # IFC 4 names a CRS by its EPSG code; one with none is described by its WKT.
        name, told = (code, label) if code.startswith("EPSG:") else ("WKT", code)
        crs = self.file.add("IfcProjectedCRS", name, told, None, None, None, None, metre)
        offsets = map(float, (*site.origin, site.elevation))
        self.file.add("IfcMapConversion", self.context, crs, *offsets, 1.0, 0.0, 1.0)

    def _site(self, title: str, placement: Token) -> Token:
        site, metrics = self.model.site, self.model.figures
        rings = [self._ring(own) for own in shapely.get_rings(polygons_of(site.boundary))]
        outline = self.file.add("IfcGeometricCurveSet", rings)
        shape = self._shape(self.footprint, "FootPrint", "GeometricCurveSet", [outline])
        angles = [_sexagesimal(own) for own in self.place[:2]] if self.place else [None, None]
        where = *angles, float(site.elevation), None, None
        made = self._rooted("IfcSite", "", title, None, placement, shape, None, _ELEMENT, *where)
        sizes = {"GrossPerimeter": site.boundary.length, "GrossArea": site.boundary.area}
        self._quantities(made, "site", "Qto_SiteBaseQuantities", sizes)
        densities = {
            "BuildableArea": typed("IfcAreaMeasure", metrics["block_area"]),
            "TotalArea": typed("IfcAreaMeasure", metrics["site_area"]),
        }
        if metrics["floor_area"]:  # of the building land; the ratios must be above 0
            for name, key in (("SiteCoverageRatio", "grz_net"), ("FloorAreaRatio", "gfz_net")):
                densities[name] = typed("IfcPositiveRatioMeasure", metrics[key])
        self._properties(made, "site", "Pset_SiteCommon", densities)
        if site.terrain:
            solid = self._faceted(
                draped(site.extent, {}, site.ground_at), 0, COLOURS["surroundings"]
            )
            terrain = self._element(
                "IfcGeographicElement", "", "Terrain", placement, [solid], "TERRAIN"
            )
            self._rooted("IfcRelContainedInSpatialStructure", "site", None, [terrain], made)
        return made

    def _building(
        self, row: dict[str, Any], parts: Buildings, crowns: list[tuple[str, Mesh]], ground: Token
    ) -> Token:
        name, tops = row["id"], parts.first_floor + parts.floors
        areas, storeys = shapely.area(parts.polygons), []
        level = float((parts.base + parts.plinth).min())
        placement = self.file.add("IfcLocalPlacement", ground, self._at(level))
        datum = level + self.model.site.elevation
        made = self._rooted(
            "IfcBuilding", name, name, None, placement, None, None, _ELEMENT, datum, None, None
        )
        profiles = [self._profile(plan) for plan in parts.polygons]
        keys = self.model.recipe.uses
        net = np.where(parts.use_number == HOUSING, keys.net_share, keys.net_share_other)
        for floor in range(tops.max()):
            if not len(part := np.flatnonzero((parts.first_floor <= floor) & (floor < tops))):
                continue
            within, key = floor - parts.first_floor[part], f"{name} {floor}"
            low, high = parts.floor_levels(part, within), parts.floor_levels(part, within + 1)
            feet, z = np.where(within == 0, parts.base[part], low), float(low.min())
            at = self.file.add("IfcLocalPlacement", placement, self._at(z - level))
            label = f"Floor {floor}" if floor else "Ground floor"
            storey = self._rooted(
                "IfcBuildingStorey", key, label, None, at, None, None, _ELEMENT, round(z - level, 5)
            )
            by_use: dict[int, list[Token]] = defaultdict(list)
            for k, foot, top in zip(part.tolist(), feet.tolist(), high.tolist(), strict=True):
                use, swept = (
                    parts.use_number[k],
                    (self._at(foot - z), self.up, round(top - foot, 5)),
                )
                solid = self.file.add("IfcExtrudedAreaSolid", profiles[k], *swept)
                by_use[use].append(self._styled(solid, USE_KEY[use]))
            elements = [
                self._element("IfcBuildingElementProxy", key, USES[use].title(), at, solids)
                for use, solids in by_use.items()
            ]
            if floor == tops.max() - 1:
                elements += self._crowns(name, crowns, at, z)
            self._rooted("IfcRelContainedInSpatialStructure", key, None, elements, storey)
            sizes = {
                "GrossHeight": high.max() - z,
                "GrossFloorArea": areas[part].sum(),
                "NetFloorArea": areas[part] @ net[part],
                "GrossVolume": areas[part] @ (high - low),
            }
            self._quantities(storey, key, "Qto_BuildingStoreyBaseQuantities", sizes)
            storeys.append(storey)
        self._rooted("IfcRelAggregates", name, None, made, storeys)
        self._describe(made, row, areas @ (parts.height - parts.plinth) + parts.roof_volume.sum())
        return made

    def _crowns(self, key: str, crowns: list[tuple[str, Mesh]], at: Token, z: float) -> list[Token]:
        """A building's pitched roofs and its parapets."""
        kinds = {"Roof": ("IfcRoof", "roof", "FREEFORM"), "Parapet": ("IfcWall", "trim", "PARAPET")}
        elements = []
        for name, (entity, colour, kind) in kinds.items():
            if solids := [self._faceted(m, z, COLOURS[colour]) for own, m in crowns if own == name]:
                elements.append(self._element(entity, key, name, at, solids, kind))
        return elements

    def _describe(self, building: Token, row: dict[str, Any], volume: float) -> None:
        sizes = {"Height": row["height"], "FootprintArea": row["footprint_area"]}
        sizes |= {"GrossFloorArea": row["floor_area"], "NetFloorArea": row["net_area"]}
        sizes |= {"GrossVolume": volume}
        self._quantities(building, row["id"], "Qto_BuildingBaseQuantities", sizes)
        common = {
            "BuildingID": typed("IfcIdentifier", row["id"]),
            "OccupancyType": typed("IfcLabel", row["use"]),
            "NumberOfStoreys": typed("IfcInteger", row["floors"]),
        }
        self._properties(building, row["id"], "Pset_BuildingCommon", common)
        own = {key.title(): typed("IfcIdentifier", row[key]) for key in ("block", "plot")}
        for key in ("dwellings", "residents", "jobs", "parking"):
            own[key.title()] = typed("IfcInteger", row[key])
        self._properties(building, row["id"], "UrbanMassing_Yield", own)

    def _quantities(self, of: Token, key: str, name: str, sizes: Mapping[str, float]) -> None:
        quantities = [
            self.file.shared(f"IfcQuantity{kind}", label, None, None, round(float(size), 4), None)
            for label, size in sizes.items()
            for ending, kind in _KINDS.items()
            if label.endswith(ending)
        ]
        made = self._rooted("IfcElementQuantity", key, name, "BaseQuantities", quantities)
        self._rooted("IfcRelDefinesByProperties", f"{key} {name}", None, [of], made)

    def _properties(self, of: Token, key: str, name: str, values: Mapping[str, Token]) -> None:
        properties = [
            self.file.shared("IfcPropertySingleValue", label, None, value, None)
            for label, value in values.items()
        ]
        made = self._rooted("IfcPropertySet", f"{key} {name}", name, properties)
        self._rooted("IfcRelDefinesByProperties", f"{key} {name}", None, [of], made)

    def _element(
        self, entity: str, key: str, name: str, within: Token, solids: list[Token], kind: str = ""
    ) -> Token:
        """With no predefined `kind`, its solids are extrusions."""
        shape = self._shape(self.body, "Body", "Tessellation" if kind else "SweptSolid", solids)
        placement = self.file.add("IfcLocalPlacement", within, self.origin)
        told = None, placement, shape, None, item(kind) if kind else None
        return self._rooted(entity, f"{key} {name}", name, *told)

    def _shape(self, context: Token, name: str, kind: str, items: list[Token]) -> Token:
        made = self.file.add("IfcShapeRepresentation", context, name, kind, items)
        return self.file.add("IfcProductDefinitionShape", None, None, [made])

    def _ring(self, ring: shapely.LinearRing) -> Token:
        corners = _rounded(shapely.get_coordinates(ring)[:-1])
        closed = typed("IfcLineIndex", [*range(1, len(corners) + 1), 1])
        points = self.file.add("IfcCartesianPointList2D", corners)
        return self.file.add("IfcIndexedPolyCurve", points, [closed], item("F"))

    def _profile(self, plan: shapely.Polygon) -> Token:
        outer, *holes = map(self._ring, shapely.get_rings(shapely.orient_polygons(plan)))
        if holes:
            return self.file.add(
                "IfcArbitraryProfileDefWithVoids", item("AREA"), None, outer, holes
            )
        return self.file.add("IfcArbitraryClosedProfileDef", item("AREA"), None, outer)

    def _faceted(self, mesh: Mesh, level: float, colour: Colour) -> Token:
        points = self.file.add("IfcCartesianPointList3D", _rounded(mesh.vertices - [0, 0, level]))
        corners = (mesh.triangles[0] + 1).tolist()
        faces = self.file.add("IfcTriangulatedFaceSet", points, None, item("T"), corners, None)
        return self._styled(faces, colour)

    def _styled(self, solid: Token, colour: Colour) -> Token:
        rgb = self.file.shared(
            "IfcColourRgb", None, *(round(c ** (1 / 2.2), 3) for c in colour[:3])
        )
        shading = self.file.shared("IfcSurfaceStyleShading", rgb, 0.0)
        style = self.file.shared("IfcSurfaceStyle", None, item("BOTH"), [shading])
        self.file.add("IfcStyledItem", solid, [style], None)
        return solid


def _rounded(points: Floats) -> list[list[float]]:
    """To a hundredth of a millimetre, the file's precision."""
    return list(points.round(5).tolist())


def _sexagesimal(degrees: float) -> list[int]:
    """Degrees, minutes, seconds and millionths of a second, all with the same sign."""
    seconds, millionths = divmod(round(abs(degrees) * 3600e6), 10**6)
    sign = -1 if degrees < 0 else 1
    return [sign * own for own in (seconds // 3600, seconds // 60 % 60, seconds % 60, millionths)]
