"""What is picked in the 3D viewport, or drawn over it."""
