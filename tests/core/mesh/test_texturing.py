import numpy as np
import pytest

from urban_massing.core.mesh.arrays import Mesh
from urban_massing.core.mesh.texturing import FLAT_ROOF, Facets


@pytest.mark.parametrize("first", range(6))
def test_a_concave_roof_faces_up_from_whichever_corner(first):
    plan = np.roll([(0, 0), (30, 0), (30, 5), (5, 5), (5, 30), (0, 30)], first, axis=0)
    facets = Facets(Mesh(np.c_[plan, np.full(6, 9.0)], np.arange(6), np.array([6])))
    assert facets.slots().tolist() == [FLAT_ROOF]
    assert facets.uvs() == pytest.approx(plan)
