"""Compile the kernels as CuPy would, and read what ptxas says of them. No driver is needed."""

import re

ARCHITECTURES = ["sm_75", "sm_80", "sm_86", "sm_90", "sm_100", "sm_120"]


def compile_with_nvrtc(source, architecture, *extra):
    """Return the binary, or None, and the log. Beside `extra`, the options are CuPy's."""
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernels.cu", 0, [], [])
    options = [f"-arch={architecture}".encode(), b"--std=c++17", b"-ftz=true", *extra]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    nvrtc.nvrtcGetProgramLog(program, log := bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1]))
    binary = None
    if status == nvrtc.nvrtcResult.NVRTC_SUCCESS:
        nvrtc.nvrtcGetCUBIN(program, binary := bytearray(nvrtc.nvrtcGetCUBINSize(program)[1]))
    nvrtc.nvrtcDestroyProgram(program)
    return binary, log.rstrip(b"\0").decode()


def resources(source, architecture, *extra):
    """Return each kernel's registers, and its bytes of stack and spills."""
    binary, log = compile_with_nvrtc(source, architecture, b"--ptxas-options=-v", *extra)
    assert binary and "warning" not in log, log
    pattern = r"properties for (\w+)\n.*?(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) "
    found = re.findall(pattern + r"bytes spill loads\n.*?Used (\d+) registers", log)
    return {name: (int(used), sum(map(int, spilled))) for name, *spilled, used in found}
