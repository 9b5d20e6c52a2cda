"""The forms of a graph: as given, canonical, and in compressed sparse rows."""
