"""Doors, shop fronts, windows, balconies and dormers, bay by bay."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, Keys, Mask, extremes, runs
from ...lazy import np
from ...model.blocks import Blocks
from ...model.buildings import COMMERCIAL, HOUSING
from ...stage.chance import Chance
from .bays import Bays
from .kit import BALCONY_DEPTH
from .pieces import Pieces

DOOR = 1.5, 2.65  # metres wide and high, with its surround and fanlight
STAIR = 6  # bays that one door serves
SILL, HEAD = 0.27, 0.83  # of a floor's height
TALLEST_WINDOW = 2.4  # metres
SHOP_SIDES = 8.0  # metres further from the street than its door that a shop still has windows
FLATS = 3  # floors from which housing has balconies
STREET_BALCONIES, AWNINGS = 0.55, 0.5  # the shares of houses and of shops that have them
_CHANCE = Chance(0)


def openings(bays: Bays, blocks: Blocks, keys: Keys) -> list[Pieces]:
    """`keys` are by building, and give each its proportions and its pattern of balconies."""
    parts, part, every = bays.parts, bays.part, np.arange(len(bays.part))
    building, use = parts.building[part], parts.use_number[part]

    def drawn(purpose: str) -> Floats:
        return _CHANCE.uniform(keys, purpose)[building]

    def placed(name: str, bay: Ints, z: Floats, *size: Floats | float) -> Pieces:
        return Pieces.of(name, parts, part[bay], bays.middle[bay], bays.way[bay], z, *size)

    level, ceiling = (parts.floor_levels(part, 0 * part + floor) for floor in (0, 1))
    eaves = (parts.base + parts.height)[part]
    # On a slope, doors and shops follow the ground.
    street_level = (parts.first_floor[part] == 0) & (eaves > bays.ground + 1.8)
    street_level &= ~bays.hidden(every, bays.ground + 0.5, bays.ground + 2)
    way, faces_street = bays.way_to_street(blocks)
    door = _doors(bays, np.where(street_level, way, np.inf), np.abs(bays.ground - level))
    door_height = np.minimum(DOOR[1], 0.9 * (eaves - bays.ground))
    nearest = extremes(way[street_level], building[street_level], len(keys))[0][building]
    shop = street_level & (use == COMMERCIAL) & faces_street & (way < nearest + SHOP_SIDES) & ~door
    shop_height = np.minimum(0.8 * (ceiling - bays.ground), 0.8 * (ceiling - level) + 1)
    shop &= shop_height > 1.6
    taken = bays.ground + np.select([door, shop], [door_height + 0.15, 1.15 * shop_height], 0.1)

    # A tall plinth has floors of its own, below the ground floor.
    below = (parts.plinth / parts.storey + SILL).astype(int)[part]
    bay, floor = runs(parts.floors[part] + below)
    floor, own = floor - below[bay], part[bay]
    foot = parts.floor_levels(own, floor)
    storey = parts.floor_levels(own, floor + 1) - foot
    sill = foot + (SILL * storey).clip(max=1.0)
    head = np.minimum(foot + (HEAD - 0.05 * drawn("head")[bay]) * storey, sill + TALLEST_WINDOW)
    free = (sill > taken[bay]) & ~bays.hidden(bay, sill, head)

    floors = extremes(1.0 * (parts.first_floor + parts.floors), parts.building, len(keys))[1]
    wanted = (use == HOUSING) & (floors[building] >= FLATS) & (bays.count > 2) & ~bays.shared
    wanted &= ~faces_street | (drawn("balconies") < STREET_BALCONIES)
    # Counted from the nearer end, so that the front is symmetrical.
    from_end = np.minimum(bays.number, bays.count - 1 - bays.number)
    wanted &= from_end % (2 + (drawn("rhythm") < 0.6)) == 1
    balcony = free & wanted[bay] & (parts.first_floor[own] + floor > 0) & (foot > taken[bay] + 0.2)
    balcony &= ~bays.hidden(bay, foot, head, 2 * BALCONY_DEPTH)
    sill = np.where(balcony, foot + 0.1, sill)
    balcony &= ~bays.hidden(bay, foot - 0.5, head)  # a set-back floor has its terrace instead
    width = bays.width * np.where(use == HOUSING, 0.45 + 0.12 * drawn("width"), 0.72)

    ends = np.minimum(bays.number + 0.5, bays.count - bays.number - 0.5) * bays.width
    dormer = (parts.roof[part] == "mansard") & (ends > 1.7) & ~bays.shared
    dormer &= ~bays.hidden(every, eaves, eaves + 2) & (parts.roof_height[part] > 2.7)
    awning = shop & (drawn("awning") < AWNINGS) & (shop_height > 2.5)
    shop_top = bays.ground + shop_height
    return [
        placed("window", bay[free], sill[free], width[bay[free]], (head - sill)[free]),
        placed("door", every[door], bays.ground[door], DOOR[0], door_height[door]),
        placed(
            "shop front", every[shop], bays.ground[shop], 0.94 * bays.width[shop], shop_height[shop]
        ),
        placed("awning", every[awning], shop_top[awning] - 0.3, 0.9 * bays.width[awning], 0.24),
        placed("balcony", bay[balcony], foot[balcony], 0.92 * bays.width[bay[balcony]], 1.0),
        placed("dormer", every[dormer], eaves[dormer] + 0.55, 1.3, 1.65),
    ]


def _doors(bays: Bays, way: Floats, steps: Floats) -> Mask:
    """Each building's bay that is nearest the street, and more along that wall if it is long.

    `way` is infinite where no door can be, and `steps` are the metres up or down to the floor.
    """
    building = bays.parts.building[bays.part]
    # In the middle of a wide front, and at one side of a narrow one.
    aside = np.abs(bays.number - (bays.count - 1) // 2 * (bays.count > 3))
    cost = way + 4 * steps + 0.3 * aside - 0.2 * bays.count.clip(max=STAIR)
    order = np.lexsort((cost.round(3), building))
    main = order[np.diff(building[order], prepend=-1) > 0]
    main = main[np.searchsorted(building[main], building)]
    along = bays.side == bays.side[main]
    along &= ((bays.number - bays.number[main]) % STAIR == 0) & (bays.count > 1.5 * STAIR)
    return np.asarray((along | (main == np.arange(len(main)))) & np.isfinite(way))
