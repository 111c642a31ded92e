"""Bringing the points that a recipe gives into the site's local metres."""

import numpy as np

from ..arrays import Floats
from ..model.site import Site

FAR = 50_000  # metres; a site nearer its CRS's origin could have small coordinates of its own


def to_local(points: Floats, site: Site) -> Floats:
    """Points are in the site's CRS or, if it has one, may be longitude and latitude."""
    if site.crs and (np.abs(points) <= [360, 90]).all() and np.abs(site.origin).max() > FAR:
        import pyproj

        project = pyproj.Transformer.from_crs(4326, site.crs, always_xy=True).transform
        points = np.stack(project(points[:, 0], points[:, 1]), axis=-1)
    local: Floats = np.nan_to_num(points - site.origin, posinf=1e9, neginf=-1e9)
    return local
