"""All that is under `bpy.ops.urban_massing`."""
