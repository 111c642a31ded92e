"""Readers and writers. GIS libraries load only when a file needs them."""
