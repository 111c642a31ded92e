"""Buildings as closed solids: voxel shells and houses."""
