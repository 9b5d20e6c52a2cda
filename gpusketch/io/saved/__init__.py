"""Saved sketches: writing them, their metadata, and reading them back."""
