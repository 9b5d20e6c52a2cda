"""Read files and other libraries' objects into model types, and write sketches to files."""
