"""The building types. Each places footprints along its blocks' streets; plots follow from those."""

from . import mixed, perimeter, slab, terrace, tower

METHODS = perimeter.METHOD, slab.METHOD, tower.METHOD, terrace.METHOD, mixed.METHOD
