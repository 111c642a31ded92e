"""Reading and changing the entries of `[[buildings]]` that act on the picked buildings."""

from ...core.errors import InputError
from ...core.limits import MAX_BUILDING_EDITS, refuse_over
from ...core.recipe.structs import Table, list_of
from ..runtime import picked
from ..scene import state


def _entries(owner: state.Holder) -> list[Table]:
    return list_of(state.read_table(owner), "buildings")


def _acting_on(building: Table, entries: list[Table]) -> list[Table]:
    """With Live Update off, an entry may be newer than the building's description."""
    known = [building["point"], *building["handles"]]
    return [entry for entry in entries if any(p in known for p in picked.handles(entry).values())]


def _has_shape(entry: Table) -> bool:
    return bool(entry.get("footprint") or entry.get("parts"))


def _write(owner: state.Holder, entries: list[Table]) -> None:
    entries = [entry for entry in entries if entry.get("at") or _has_shape(entry)]
    state.write_key(owner, "buildings", [entry for entry in entries if entry.keys() - {"at"}])


def values_of(owner: state.Holder) -> Table:
    """The floors, use and removal of the first picked building, as they are asked for."""
    values: Table = {}
    for building in picked.buildings(owner)[:1]:
        for source in (building, *_acting_on(building, _entries(owner))):
            values |= {key: source[key] for key in ("floors", "use", "remove") if source.get(key)}
    return values


def open_number(owner: state.Holder) -> int:
    """The last entry that acts on the first picked building, counting from 1; or 0."""
    try:
        entries = _entries(owner)
    except InputError:  # Generate reports it; the sidebar must still draw
        return 0
    acting = [own for first in picked.buildings(owner)[:1] for own in _acting_on(first, entries)]
    return entries.index(acting[-1]) + 1 if acting else 0


def set_key(owner: state.Holder, key: str, value: object) -> None:
    """Set a key for each picked building: in its last entry if that is its alone, or in a new one.

    A removal is an entry of its own, so that taking it back leaves the building's other edits.
    """
    entries = _entries(owner)
    for building in picked.buildings(owner):
        acting = _acting_on(building, entries)
        if key == "remove" and value and any(entry.get("parts") for entry in acting):
            entries = [entry for entry in entries if entry not in acting]  # its object stays
            continue
        removals = [entry for entry in acting if entry.get("remove")]
        if key == "remove" and value and removals:
            continue
        for entry in removals:
            _leave(entry, building)
        others = [entry for entry in acting if not entry.get("remove")]
        last = others[-1] if others and key != "remove" else {}
        if _has_shape(last) or len(picked.points_of(last)) == 1:
            last[key] = value
            if not value:
                del last[key]
        elif value:
            entries.append({"at": [building["point"]], key: value})
    _write(owner, entries)


def _leave(entry: Table, building: Table) -> None:
    known = [building["point"], *building["handles"]]
    entry["at"] = [point for point in picked.points_of(entry) if point not in known]


def restore(owner: state.Holder) -> None:
    """Drop all edits to the picked buildings."""
    entries = _entries(owner)
    pairs = [(own, entry) for own in picked.buildings(owner) for entry in _acting_on(own, entries)]
    if not pairs:
        raise InputError("No edited building is picked. Pick one first.")
    for building, entry in pairs:
        if _has_shape(entry):
            entry.clear()
        else:
            _leave(entry, building)
    _write(owner, entries)


def add_footprints(owner: state.Holder, drawn: list[tuple[object, Table | None]]) -> None:
    """Add and pick footprints. Each comes with the picked building that it replaces, if any."""
    entries, points = _entries(owner), []
    for rings, building in drawn:
        acting = _acting_on(building, entries) if building else []
        if own := [entry for entry in acting if entry.get("footprint")]:
            entry = own[-1]
            # Later entries point into the outline that goes.
            for later in acting[acting.index(entry) + 1 :]:
                entry |= {key: later[key] for key in ("floors", "use") if later.get(key)}
                _leave(later, building or {})
        else:
            entries.append(entry := {"at": [building["point"]]} if building else {})
        entry["footprint"] = rings
        points.append(picked.handles(entry)[-1])
    refuse_over(len(entries), MAX_BUILDING_EDITS, "That makes {} edited buildings", "Restore some.")
    _write(owner, entries)
    picked.pick(owner, points)
