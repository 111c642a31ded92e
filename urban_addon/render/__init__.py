"""Lighting, cameras, and writing pictures and films."""
