import os
import subprocess
import sys
import time

import psutil
import pytest

from urban_massing import Cancelled, InputError
from urban_massing.core.stage.job import Watcher
from urban_massing.core.worker import process


@pytest.fixture(scope="module")
def worker():
    yield (own := process.Worker())
    own.close()


def result(worker, call):
    worker.attend(call, None)
    return call.result()


def under_way(worker, task):
    call = worker.submit(task, Watcher())
    while not call.watcher.status[0] and not call.done:
        worker.attend(call, 0.01)
    return call


def own_pid(worker):
    return result(worker, worker.submit(lambda _: os.getpid(), Watcher()))


def endless():
    def task(progress):
        while True:
            progress("counting", 0.5)
            time.sleep(0.005)

    return task


def test_a_task_reports_and_stops_and_the_process_stays(worker):
    before, call = own_pid(worker), under_way(worker, endless())
    assert call.watcher.status == ("counting", 0.5)
    call.watcher.stop()
    with pytest.raises(Cancelled):
        result(worker, call)
    assert own_pid(worker) == before != os.getpid()


def test_errors_come_back(worker):
    def refuse(_):
        raise InputError("No such site.")

    with pytest.raises(InputError, match=r"^No such site\.$"):
        result(worker, worker.submit(refuse, Watcher()))
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        result(worker, worker.submit(lambda _: 1 / 0, Watcher()))
    with pytest.raises(RuntimeError, match="import of bpy halted"):
        result(worker, worker.submit(lambda _: __import__("bpy"), Watcher()))


def test_a_task_that_does_not_stop_is_ended_and_tidies_up(worker, monkeypatch, tmp_path):
    def deaf(progress):
        (tmp_path / "part").touch()
        try:
            progress("writing", 0)
            while True:
                time.sleep(0.001)
        finally:
            (tmp_path / "part").unlink()

    monkeypatch.setattr(process, "GRACE", 0.05)
    monkeypatch.setattr(process, "ENDING", 5)
    before, call = own_pid(worker), under_way(worker, deaf)
    call.watcher.stop()
    assert own_pid(worker) != before
    assert isinstance(call.error, Cancelled)
    assert not psutil.pid_exists(before) and not list(tmp_path.iterdir())


def test_a_python_that_cannot_start_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(InputError, match="cannot be started"):
        process.Worker().submit(print, Watcher())


def test_the_worker_ends_when_its_caller_crashes():
    script = """if True:
        import os, time
        from urban_massing.core.stage.job import Watcher
        from urban_massing.core.worker.process import Worker
        worker = Worker()
        call = worker.submit(lambda progress: (progress("a", 0), time.sleep(100)), Watcher())
        while not call.watcher.status[0]:
            worker.attend(call, 0.01)
        print("running", flush=True)
        os._exit(1)
    """
    # The worker shares the output, which closes only once both have ended.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=50)
    assert (done.stdout, done.stderr) == (b"running\n", b"")
