"""What a model is in a .blend file: its objects, meshes, materials and stored state."""
