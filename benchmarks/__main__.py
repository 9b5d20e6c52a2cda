"""`python -m benchmarks NAME... [--quick]` runs `run(quick)` of each module that is named."""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.harness import machine


def main() -> None:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [path.stem for path in modules if "\ndef run(quick" in path.read_text()]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="+", choices=names, type=lambda x: x.replace("-", "_"))
    parser.add_argument("--quick", action="store_true", help="smaller workloads, as a smoke test")
    options = parser.parse_args()
    print(machine())
    for name in options.names:
        import_module(f"benchmarks.{name}").run(options.quick)


if __name__ == "__main__":
    main()
