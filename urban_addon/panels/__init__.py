"""The sidebar's Urban Massing tab, from top to bottom."""

from . import analysis, edits, massing, options, output, site, start, streets, targets

CLASSES = tuple(
    panel
    for module in (start, streets, massing, site, edits, targets, options, analysis, output)
    for panel in module.CLASSES
)
