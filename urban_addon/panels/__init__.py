"""The sidebar's Urban Massing tab, from top to bottom."""

from . import analysis, assets, edits, massing, options, output, site, start, streets, targets

CLASSES = tuple(
    panel
    for module in (start, streets, massing, site, edits, targets, options, analysis, output, assets)
    for panel in module.CLASSES
)
