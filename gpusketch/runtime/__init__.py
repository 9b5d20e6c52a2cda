"""What every layer may use: errors, tolerance, memory, threads, compiling and the run's state."""

__version__ = "0.2.0"
