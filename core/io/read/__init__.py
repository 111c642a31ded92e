"""Reading the files that people bring, and telling what their features are."""

# Of vector files, and of the archives that they may come in.
SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".dxf", ".osm", ".pbf", ".xml")
PACKED = (".zip", ".kmz", ".gz", ".bz2", ".xz")
