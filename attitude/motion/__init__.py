"""Making histories: manoeuvres, pointing laws, the integration of rates, and the Earth's frames.

Every function returns an `AttitudeHistory` with stored rates; `AttitudeHistory.merge` joins them.
A `start` is a `Time`, UTC text, or plain seconds on the ELAPSED scale.
"""

from attitude.motion.earth_orientation import earth, teme
from attitude.motion.manoeuvres import hold, slew, spin
from attitude.motion.pointing import nadir, point
from attitude.motion.propagation import propagate

__all__ = ["earth", "hold", "nadir", "point", "propagate", "slew", "spin", "teme"]
