"""The colours and line widths that figures, maps and tables share."""

import numpy as np

INK = "#1c2033"
MUTED = "#667085"
STREETS = "#c3c9d4"

# From the top level down. Lightness rises all the way, so the order survives a grey print.
_RAMP = np.array([(26, 27, 92), (160, 32, 125), (236, 96, 54), (232, 163, 23)])


def level_colours(count: int) -> list[str]:
    """Return a colour for each of `count` levels, from the top down."""
    places = np.linspace(0, min(count, len(_RAMP)) - 1, count) if count != 2 else [0, 2]
    channels = [np.interp(places, range(len(_RAMP)), channel) for channel in _RAMP.T]
    return ["#" + bytes(np.round(rgb).astype(np.uint8)).hex() for rgb in np.transpose(channels)]


def level_widths(count: int) -> list[float]:
    """Return a relative line width for each of `count` levels, from the top down."""
    return np.geomspace(1, max(0.4, 0.7 ** (count - 1)), count).tolist()
