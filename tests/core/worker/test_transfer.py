import gc
import socket
import threading
import weakref

import numpy as np
import pytest
import shapely

from urban_massing import Cache, generate
from urban_massing.core.worker.channel import Channel
from urban_massing.core.worker.transfer import Receiver, Sender


@pytest.fixture
def passed():
    """Gives a value as it arrives, and the bytes that went."""
    ends = [Channel(link) for link in socket.socketpair()]
    sender, receiver = Sender(ends[0]), Receiver()

    def send(value):
        sender.send(value)
        size = 0
        while True:
            ends[0].flush()
            if message := ends[1].receive(0):
                size += len(message[1])
                if arrived := receiver.read(message[1]):
                    return arrived[0], size

    yield send
    for end in ends:
        end.close()


def test_a_model_arrives_whole_and_an_edit_sends_little(passed):
    cache = Cache()
    model = generate("perimeter", cache=cache)
    first, whole = passed(model)
    assert first.metrics == model.metrics
    at = shapely.get_coordinates(shapely.point_on_surface(model.buildings.polygons[0]))
    edit = {"buildings": [{"at": (at + model.site.anchor).tolist(), "floors": 17}]}
    del model  # as in the worker, where only the cache lives on
    edited = generate("perimeter", edit, cache=cache)
    second, part = passed(edited)
    assert second.buildings.floors.max() == 17 > first.buildings.floors.max()
    assert shapely.equals_exact(second.buildings.polygons, edited.buildings.polygons, 0).all()
    assert second.land.division is first.land.division
    assert second.buildings.polygons[-1] is first.buildings.polygons[-1]
    assert part < whole * 0.7


def test_what_the_sender_frees_the_receiver_frees(passed):
    array = np.arange(10_000.0)
    copy = weakref.ref(passed(array)[0])
    assert passed([array])[0][0] is copy()
    del array
    gc.collect()
    passed(None)
    assert copy() is None


def test_arrays_of_any_objects_keep_their_kinds_and_shapes(passed):
    box = shapely.box(0, 0, 1, 1)
    for items in (
        [box, None, shapely.Point(1, 2, 3), shapely.Polygon()],
        [box.exterior] * 4,
        "abcd",
    ):
        array = np.array([*items], object).reshape(2, 2).T
        assert repr(passed(array)[0].tolist()) == repr(array.tolist())


def test_a_value_that_cannot_be_sent_spoils_no_later_one(passed):
    model = generate("plan", {"site.size": [200, 150]})
    with pytest.raises(TypeError):
        passed([model, threading.Lock()])
    assert passed(model)[0].metrics == model.metrics
