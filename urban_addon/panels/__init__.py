"""The sidebar's Urban Massing tab, from top to bottom."""

from . import analysis, brief, edits, massing, output, site, start, streets

CLASSES = tuple(
    panel
    for module in (start, site, streets, massing, edits, brief, analysis, output)
    for panel in module.CLASSES
)
