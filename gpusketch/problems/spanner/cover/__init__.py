"""Build a small world's spanner as a set cover: paths are the sets, and failing pairs the elements.

Around hubs, hundreds of equally cheap paths serve any one pair, and routing pair by pair cannot
tell which of them also serves hundreds of others. Tables of distances inside the sketch can.
"""
