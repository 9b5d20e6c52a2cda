"""Measuring a device once, and keeping the result. The clock is the emulated device's."""

import ctypes
from types import SimpleNamespace

import pytest

from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cuda import calibration, device
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import tangled_job
from tests.backends.cuda.stand_ins.machine import TIMINGS


@pytest.fixture
def new_gpu(gpu, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(calibration, "_measured", {})
    sizes = {"random_vertices": 300, "random_edges": 1500, "sources": 64, "grid_side": 6}
    for name, size in sizes.items():
        monkeypatch.setattr(calibration.CalibrationParams, name, size)
    gpu.timings = None
    return gpu


@pytest.fixture
def measurements(new_gpu, monkeypatch):
    """A list that grows by one with each calibration."""
    made = []
    monkeypatch.setattr(calibration, "_measure", lambda start: made.append(start) or TIMINGS)
    return made


def test_the_timings_follow_the_devices_speed(new_gpu, caplog):
    new_gpu.seconds_per_call = 0.001
    fast = calibration.calibrate()
    new_gpu.seconds_per_call = 0.01
    slow = calibration.calibrate()
    assert min(fast) > 0 and 0.001 < fast.launch < 0.002 and "timing this GPU" in caplog.text
    for name in set(fast._fields) - {"start_up"}:
        factor = 1 if name.startswith("cpu") else 10
        assert getattr(slow, name) == pytest.approx(factor * getattr(fast, name), rel=0.01), name
    calibration._measured.clear()
    assert calibration.cached() == slow


def test_each_device_is_measured_on_first_use_only(measurements, monkeypatch):
    for name, expected in (("one", 1), ("one", 1), ("other", 2), ("one", 2)):
        calibration._measured.clear()  # as in a new process
        with monkeypatch.context() as patch:
            patch.setattr(device, "identity", lambda name=name: name)
            compute_closure(tangled_job(), Run("cuda"))
        assert len(measurements) == expected


@pytest.mark.parametrize(("seconds", "expected"), [(3, 0), (6, 1)])
def test_auto_calibrates_only_for_a_long_job(measurements, monkeypatch, seconds, expected):
    job = tangled_job()
    visits = 40 * (2 * job.for_search.graph.edge_count + 40) / choice.thread_count()
    monkeypatch.setattr(choice.GpuParams, "seconds_per_arc", seconds / visits)
    compute_closure(job, Run())
    assert len(measurements) == expected


@pytest.mark.parametrize("damage", ["", "[]", '{"launch": 1}', "-2.0", "NaN", '"2"'])
def test_a_damaged_file_is_replaced(measurements, damage):
    calibration.timings()
    calibration._measured.clear()
    text = (path := calibration.cache_file()).read_text()
    path.write_text(damage if damage[:1] in "[{" else text.replace("2.0", damage))
    assert calibration.timings() == TIMINGS
    assert len(measurements) == 2 and path.read_text() == text


def test_without_a_cache_a_process_measures_once(measurements, tmp_path):
    (tmp_path / "gpusketch").write_text("not a folder")
    assert calibration.timings() == calibration.timings() and len(measurements) == 1


def test_a_full_gpu_is_not_timed(new_gpu, monkeypatch):
    monkeypatch.setattr(choice.GpuParams, "seconds_per_arc", 1e6)
    new_gpu.claimed_free = 1
    compute_closure(tangled_job(), run := Run())
    assert run.used == {"cpu"} and "too little free memory" in run.notes[0]
    assert calibration.cached() is None


@pytest.mark.parametrize(("status", "expected"), [(0, "07" * 16), (100, "")])
def test_the_driver_names_the_device(monkeypatch, status, expected):
    def write_uuid(buffer, handle):
        buffer.raw = b"\7" * 16
        return 0

    driver = SimpleNamespace(
        cuInit=lambda flags: status, cuDeviceGet=lambda *_: 0, cuDeviceGetUuid=write_uuid
    )
    monkeypatch.setattr(ctypes, "CDLL", lambda name: driver)
    assert device.identity.__wrapped__() == expected
