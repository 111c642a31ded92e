"""Reading the files that people bring, and telling what their features are.

`vector.formats.read_vector` gives the layers of any vector file, and `raster.formats.read_grids`
the heights in any terrain file. `classify_features` tells streets from buildings, `heights` and
`solids` how tall those are, and `account` records what became of everything.
"""

# Of vector files, and of the archives that they may come in.
SUFFIXES = (
    *(".geojson", ".json", ".gpkg", ".shp", ".kml", ".dxf", ".osm", ".pbf", ".xml"),
    *(".topojson", ".cityjson", ".jsonl", ".geojsonl"),
)
PACKED = (".zip", ".kmz", ".gz", ".bz2", ".xz")
