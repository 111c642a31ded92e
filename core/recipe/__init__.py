"""Recipes: their structs, dotted keys, files and migrations."""
