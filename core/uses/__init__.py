"""The uses stage: what each voxel or building is for."""
