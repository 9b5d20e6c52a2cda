"""Benchmarks. Each checks its answers and times its peers in the same run."""
