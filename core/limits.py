"""The stated limits. Each is checked before the work it guards."""

from .errors import InputError

MAX_CELLS = 1_000_000
MAX_VOXELS = 20_000_000
MAX_STACKS = 60_000  # of the swarm, which keeps each one's rays
MAX_VOTERS = 500_000
MAX_BLOCKS = 20_000
MAX_PLOTS = 100_000
MAX_ADAPTIVE_LOTS = 3_000  # all their distances are kept
MAX_CITY_AREA = 600  # km²
MAX_FIELDS = 100
MAX_ZONES = 200  # entries; a file may hold any number
MAX_ZONED_PLOTS = 200_000
MAX_ENVELOPE_PLOTS = 20_000
MAX_DAYLIT_PLOTS = 10_000  # on which daylight is a limit
MAX_BLOCK_EDITS = 200
MAX_BUILDING_EDITS = 2_000
MAX_BUILDING_POINTS = 10_000  # of all those edits together
MAX_FOOTPRINT_CORNERS = 500
MAX_ADOPTED_FACES = 200_000  # triangles of one mesh
MAX_ADOPTED_CORNERS = 20_000  # of all its parts, which are in the recipe's text
MAX_LOCKS = 2_000  # blocks, whose shapes are all in the recipe's text
MAX_OBJECTS = 10_000  # of a model that is split by building
MAX_FRAMES = 10_000
MAX_ANIMATED_CELLS = 500_000
MAX_VARIANTS = 5_000  # their pictures are all in one page
MAX_NOISE_RECEIVERS = 150_000  # on walls; each keeps a hundred paths or more
MAX_REPORTED_BUILDINGS = 5_000  # more cannot be told apart on a plan on A4
MAX_IFC_STOREYS = 100_000  # about 150 MB
MAX_LAYERS = 32
MAX_PIXELS = 64_000_000
MAX_SITE_SPAN = 50_000  # metres
MAX_OUTLINE_POINTS = 100_000
MAX_RECIPE_BYTES = 10_000_000
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_TIFF_BYTES = 20_000_000_000  # only the part on the site is read
MAX_FEATURES = 300_000
MAX_POINTS = 5_000_000  # of a file's meshes, arcs or survey
MAX_PACKED_FILES = 2_000
MAX_TERRAIN_FILES = 400


def refuse_over(count: float, limit: int, what: str, fix: str) -> None:
    """Raise if `count` passes `limit`. `what` has a {} for the count."""
    if count > limit:
        raise InputError(
            f"{what.replace('{}', f'{count:,.0f}')}, past the limit of {limit:,}. {fix}"
        )


def check_count(count: int, limit: int, what: str) -> None:
    """Raise a ValueError, for the reader of a file to name, if it has too many of `what`."""
    if count > limit:
        raise ValueError(
            f"it has {count:,} {what}, past the limit of {limit:,}. Export a smaller area"
        )


def check_lattice(cells: float, cell_size: float) -> None:
    refuse_over(
        cells,
        MAX_CELLS,
        f"site.cell_size = {cell_size:g} needs a lattice of {{}} cells",
        "Raise site.cell_size or use a smaller site.",
    )


def check_voxels(cells: float, max_floors: int, key: str = "massing.max_floors") -> None:
    refuse_over(
        cells * max_floors,
        MAX_VOXELS,
        f"{key} = {max_floors} needs {{}} voxels",
        "Lower it or raise site.cell_size.",
    )


def check_plots(plots: float, key: str) -> None:
    refuse_over(
        plots, MAX_PLOTS, f"{key} gives about {{}} plots", "Raise it or use a smaller site."
    )


def check_blocks(blocks: float, key: str) -> None:
    refuse_over(
        blocks, MAX_BLOCKS, f"{key} gives about {{}} blocks", "Raise it or use a smaller site."
    )
