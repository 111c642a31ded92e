"""Files: readers, writers, and what both need. GIS libraries load only when a file needs them."""
