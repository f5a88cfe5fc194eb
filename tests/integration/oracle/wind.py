"""A plan as the air sees it.

A wind is a function of latitudes, longitudes, heights and Unix times. It gives complex numbers,
whose real part is the speed to the east.
"""
import numpy as np


def wind_of(request):
    """The request's own wind, or None."""
    given = request.get("wind")
    return given and (lambda lat, *_: np.full(
        len(lat), complex(given.get("east_mps", 0), given.get("north_mps", 0))))


class AirTrack:
    """The path through the air, rolled out flat. It has what `strides` needs of a Track."""

    def __init__(self, track, wind):
        self.t, self.alt = track.t, track.alt
        # Simpson's rule gives the mean wind over each step.
        at_points, at_middles = (wind(*track.at(t), track.depart_s + t)
                                 for t in (track.t, (track.t[1:] + track.t[:-1]) / 2))
        mean = (at_points[1:] + 4 * at_middles + at_points[:-1]) / 6
        moves = (track.flat_steps * np.exp(1j * np.radians(90 - track.bearings))
                 - mean * np.diff(track.t))
        self.points = np.concatenate([[0], np.cumsum(moves)])
        self.flown = np.concatenate([[0], np.cumsum(np.hypot(abs(moves), np.diff(track.alt)))])
        self.strongest_mps = abs(at_points).max()
