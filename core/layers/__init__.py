"""The layers stage: named rasters that steer the other stages."""
