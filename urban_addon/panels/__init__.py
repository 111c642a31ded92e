"""The sidebar's Urban Massing tab, from top to bottom."""

from . import analysis, edits, inspection, massing, output, site, start, streets, targets

CLASSES = tuple(
    panel
    for module in (start, site, inspection, streets, massing, edits, targets, analysis, output)
    for panel in module.CLASSES
)
