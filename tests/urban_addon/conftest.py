import bpy
import pytest

import urban_massing


@pytest.fixture
def settings():
    """The sidebar's settings in an empty file, with the add-on registered."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    urban_massing.register()
    yield bpy.context.scene.urban_massing
    urban_massing.unregister()
