"""Files for GIS: GeoPackage, GeoJSON, CityJSON and GraphML."""
