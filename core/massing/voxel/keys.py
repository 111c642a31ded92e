"""Keys that the methods on a lattice share."""

from typing import Annotated, Literal

from ...stage.params import about
from ..buildable import Buildable, MinWidth
from ..keys import HeightParams
from .rules import NeighbourhoodName, parse_mask, parse_rule

Rule3d = Annotated[
    str,
    about("Counting rule above the ground floor", kind="rule", parse=parse_rule, label="3D Rule"),
]
Neighbourhood3d = Annotated[
    NeighbourhoodName,
    about("Voting rule above the ground floor", label="3D Neighbourhood", advanced=True, bred=True),
]
VotingMask = Annotated[
    str,
    about(
        "Cells that get a vote: 3, 5 or 7 rows, with the cell itself in the middle",
        kind="mask",
        parse=parse_mask,
        when={"neighbourhood": "mask", "neighbourhood_3d": "mask"},
        advanced=True,
        bred=True,
    ),
]
RuleLayer = Annotated[
    str,
    about(
        "Layer that picks the second rule wherever it is lighter than mid-grey",
        kind="layer",
        advanced=True,
        bred=True,
    ),
]
SecondRule = Annotated[
    str,
    about(
        "Counting rule where the rule layer is light",
        kind="rule",
        parse=parse_rule,
        when={"rule_layer": ...},
        advanced=True,
        bred=True,
    ),
]


class VoxelParams(HeightParams, frozen=True):
    """Of the methods that fill a lattice."""

    rear_height: Annotated[
        float,
        about(
            "Height of wings inside a block, as a share of the street front's",
            0,
            1,
            advanced=True,
            bred=True,
        ),
    ] = 0.7
    lattice: Annotated[
        Literal["fitted", "site"],
        about("Cells fitted to each block, or one square grid as in the paper", advanced=True),
    ] = "fitted"
    buildable: Buildable = True
    min_width: MinWidth = 4.0
