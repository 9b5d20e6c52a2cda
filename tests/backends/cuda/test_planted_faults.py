"""Mistakes that would show only on a GPU. The stand-ins must expose each one."""

import inspect

import pytest

import gpusketch as gs
from gpusketch.backends.cuda import closure, device, greedy, searches
from tests.backends.cuda.jobs import assert_matches_reference, plant, random_job

# Where, the right text, the faulty text, and the stand-ins' complaint or None for a wrong answer.
FAULTS = {
    "rows taken as sorted": ("kernels", "row[vertex[k]] =", "if (k < count) row[k] =", None),
    "largest float kept": ("kernels", ">= unreached", "> unreached", None),
    "survivors not rechecked": ("kernels", "> limit[k]) atomicMin", ">= 0) atomicMin", None),
    "divergent barrier": ("kernels", "cursor = pair + 1;", "if (thread) return;", "barrier"),
    "float32 weights": (searches, "length, dtype=np.float64", "length, np.float32", "got float32"),
    "isolated terminal lost": (searches, "cupy.asarray(vertices)", "None", "not valid"),
    "all weights zero": (searches, "not core.arc_length.any()", "False", "never end"),
    "host array to cuGraph": (searches, "cupy.asarray(head,", "np.asarray(head,", "Unsupported"),
    "no predecessors": (searches, "predecessors=True", "predecessors=False", "must be True"),
    "unknown keyword": (searches, "weight_array=", "weights=", "unexpected keyword"),
    "memory not cleared": (greedy, "cupy.zeros(size", "cupy.empty(size", None),
    "host array in arithmetic": (greedy, "cupy.asarray(lengths)", "lengths", "Unsupported"),
    "argument left out": (greedy, ", MAX_STEPS, MAX_CELLS", ", MAX_STEPS", "13 arguments"),
    "int64 for int": (greedy, "zeros(3, dtype=np.int32)", "zeros(3, np.int64)", "got int64"),
    "strided view": (greedy, "empty(count, dtype=np.float64)", "empty(2 * count)[::2]", "strides"),
    "wide change left undone": (greedy, 'device.launch("update_block", ', "(", None),
    "32-bit scalar": (device, "np.int64(x)", "np.int32(x)", "got int32"),
    "another stream": (device, "with cupy.cuda.Stream.null:", "if cupy:", "stream"),
    "index not reset": (closure, ".reset_index(drop=True)", "", "duplicate"),
}


def check(monkeypatch):
    monkeypatch.setattr(greedy, "MAX_CELLS", 10)
    for weights in ((1, 9), (0, 0)):
        job = random_job(0, count=12, weights=weights, isolated=1)
        assert_matches_reference(job, 12, [gs.Spanner(distortion=lambda d: d + 3)])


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
