"""The keys that make a method's raw shapes fit to build."""

from typing import Annotated

from ..stage.params import about

Buildable = Annotated[
    bool, about("Make buildings square to their street and fit to build; off gives the raw shapes")
]
MinWidth = Annotated[
    float, about("Least width of any building or wing", 2.5, 50, unit="m", when={"buildable": True})
]
