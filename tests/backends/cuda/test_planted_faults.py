"""Mistakes that would show only on a GPU. The stand-ins must expose each one."""

import inspect

import pytest

import gpusketch as gs
from gpusketch.backends.cuda import closure, device, greedy, schedule, searches, separation, sweeps
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import (
    assert_matches_reference,
    assert_same_paths,
    assert_same_rounds,
    plant,
    random_job,
    tangled_job,
)

DIFFERS = "kernels and cuGraph gave different distances"
# Where, the right text, the faulty text, and the stand-ins' complaint or None for a wrong answer.
FAULTS = {
    "rows taken as sorted": ("kernels", "row[vertex[k]] =", "if (k < count) row[k] =", None),
    "largest float kept": ("kernels", ">= unreached", "> unreached", None),
    "survivors not rechecked": ("kernels", "> limit[k]) atomicMin", ">= 0) atomicMin", None),
    "divergent barrier": ("kernels", "cursor = pair + 1;", "if (thread) return;", "barrier"),
    "float32 weights": (searches, "upload(length)", "upload(length.astype('f4'))", "got float32"),
    "isolated terminal lost": (searches, "device.upload(vertices)", "None", "not valid"),
    "all weights zero": (searches, " or 1.0", "", "never end"),
    "host array to cuGraph": (searches, "device.upload(head)", "head", "Unsupported"),
    "no predecessors": (searches, "predecessors=True", "predecessors=False", "must be True"),
    "unknown keyword": (searches, "weight_array=", "weights=", "unexpected keyword"),
    "memory not cleared": (greedy, "cupy.zeros(size", "cupy.empty(size", None),
    "limits left on the host": (greedy, "device.upload(basis)", "basis", "Unsupported"),
    "argument left out": (greedy, ", MAX_STEPS, MAX_CELLS", ", MAX_STEPS", "13 arguments"),
    "int64 for int": (greedy, "zeros(3, dtype=np.int32)", "zeros(3, np.int64)", "got int64"),
    "strided view": (greedy, "empty(count, dtype=np.float64)", "empty(2 * count)[::2]", "strides"),
    "wide change left undone": (greedy, 'device.launch("update_block", ', "(", None),
    "32-bit scalar": (device, "np.int64(argument)", "np.int32(argument)", "got int32"),
    "another stream": (device, "cupy.cuda.Stream.null, ", "", "stream"),
    "index not reset": (closure, ".reset_index(drop=True)", "", "duplicate"),
    "sums wrap around": ("kernels", "const auto sum", "const Lane sum", DIFFERS),
    "no path taken for a distance": ("kernels", "!= no_path<Lane>()", ">= 0", DIFFERS),
    "rows not cleared": (sweeps, 'device.launch_over("clear_rows", ', "(", DIFFERS),
    "one pass over the core": (sweeps, "[0] == number", "[0] < 0", DIFFERS),
    "lanes of another type": (sweeps, "dtype=self._kind)", "dtype=float)", "got float64"),
    "direction ignored": (schedule, "append(upward.arc_back", "append(upward.arc_length", DIFFERS),
    "last segment dropped": (schedule, "before + counts,", "before + counts - 1,", DIFFERS),
    "walk by a slack arc": ("kernels", "there + arc_length[arc] <=", "there + 1 <=", None),
    "both triangles checked": ("kernels", "directed || j > source[row]", "true", None),
    "32-bit float": (device, "np.float64(argument)", "np.float32(argument)", "got float32"),
    "flags not cleared": (separation, "cupy.zeros(size", "cupy.empty(size", None),
}


def check(monkeypatch):
    monkeypatch.setattr(greedy, "MAX_CELLS", 10)
    for weights in ((1, 9), (0, 0)):
        job = random_job(0, count=12, weights=weights, isolated=1)
        for backend in ("cugraph", "cuda"):
            spanner = gs.Spanner(distortion=lambda d: d + 3)
            assert_matches_reference(job, 12, [spanner], Run(backend))
    assert_same_paths(tangled_job(count=20, directed=True, size=60))
    assert_same_rounds(tangled_job(count=12, size=30), 12, gs.Spanner(1.5))


def test_the_check_passes_without_a_fault(gpu, monkeypatch):
    check(monkeypatch)
    assert gpu.calls["update_block"] > 0


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught(gpu, monkeypatch, name):
    where, old, new, complaint = FAULTS[name]
    if where == "kernels":
        faulty = plant(device.source(), old, new)
        monkeypatch.setattr(device, "source", lambda: faulty)
    else:
        # The faulty code goes into the functions that other modules have imported already.
        exec(plant(inspect.getsource(where), old, new), faulty := {"__name__": where.__name__})
        for original, changed in functions(vars(where), faulty, where.__name__):
            monkeypatch.setattr(original, "__code__", changed.__code__)
    with pytest.raises(gs.BackendError if complaint else AssertionError, match=complaint):
        check(monkeypatch)


def functions(originals, changed, module):
    for name, value in originals.items():
        if getattr(value, "__module__", None) != module:
            continue
        if inspect.isclass(value):
            yield from functions(vars(value), vars(changed[name]), module)
        elif inspect.isfunction(inspect.unwrap(value)):
            yield inspect.unwrap(value), inspect.unwrap(changed[name])
