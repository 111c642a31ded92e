"""Building in a second process, so that Blender's window stays free and has no thread beside it."""
