import io

import erfa
import numpy as np
import pytest
from astropy import coordinates, units
from astropy.utils import iers

from attitude import AttitudeError, AttitudeWarning, Rotation, Time, motion, read
from tests.formats.missions.products import orbex

START, LEAP = Time("2016-12-31T06:00:00"), Time("2017-01-01T00:00:00")
TIMES = START + np.append(np.random.default_rng(0).uniform(0, 86400, 200), [64799.5, 64800.5])
POLE = (4e-7, 1.3e-6)


@pytest.fixture(autouse=True, scope="module")
def table():
    """The final values that come with Astropy; nothing is fetched."""
    with iers.conf.set_temp("auto_download", False):
        bundled = iers.IERS_B.open()
        with iers.earth_orientation_table.set(bundled):
            yield bundled


def stepping(t):
    return np.where(t >= LEAP, 0.6, -0.4)


def from_erfa(times, ut1_minus_utc):
    peer = times.as_astropy()
    ut1 = erfa.utcut1(peer.utc.jd1, peer.utc.jd2, ut1_minus_utc)
    matrices = erfa.c2t06a(peer.tt.jd1, peer.tt.jd2, *ut1, *POLE)
    return Rotation.from_matrix(matrices, from_frame="GCRF", to_frame="ITRF")


def from_astropy(frame):
    axes = np.broadcast_to(np.eye(3)[:, :, None], (3, 3, len(TIMES))) * 7000 * units.km
    peer = TIMES.as_astropy()
    given = coordinates.GCRS(coordinates.CartesianRepresentation(axes), obstime=peer)
    return np.moveaxis(given.transform_to(frame(obstime=peer)).cartesian.xyz.value, 2, 0) / 7000


@pytest.mark.parametrize("scale", ["UTC", "GPS", "TDB"])
def test_the_earth_follows_erfa_through_a_leap_second(scale):
    earth = motion.earth(
        START.to_scale(scale), duration=86400, ut1_minus_utc=stepping, polar_motion=POLE
    )
    assert (earth.times.scale, len(earth.intervals)) == (scale, 1)
    assert earth.at(TIMES).angle_to(from_erfa(TIMES, stepping(TIMES))).max() < 2e-10
    before, after = (from_erfa(TIMES + d, stepping(TIMES + d)) for d in (-5, 5))
    rates = (after / before).as_rotation_vector() / 10
    assert abs(earth.angular_velocity(TIMES, frame="ITRF") - rates).max() < 1e-12


def test_one_number_is_the_value_at_the_start():
    with pytest.warns(AttitudeWarning, match="its value at the start"):
        earth = motion.earth(START, duration=86400, ut1_minus_utc=-0.4, polar_motion=POLE)
    assert earth.at(TIMES).angle_to(from_erfa(TIMES, stepping(TIMES))).max() < 2e-10


def test_the_earth_agrees_with_astropy_given_its_table(table):
    earth = motion.earth(
        START,
        duration=86400,
        ut1_minus_utc=lambda t: table.ut1_utc(t.as_astropy()),
        polar_motion=lambda t: table.pm_xy(t.as_astropy()),
    )
    assert abs(earth.at(TIMES).as_matrix() - from_astropy(coordinates.ITRS)).max() < 1e-9


def test_teme_agrees_with_astropy():
    teme = motion.teme(START, duration=86400)
    assert (teme.from_frame, teme.to_frame, teme.has_rates) == ("GCRF", "TEME", True)
    assert abs(teme.at(TIMES).as_matrix() - from_astropy(coordinates.TEME)).max() < 2e-10


def test_an_orbex_history_becomes_inertial():
    fixed = read(io.BytesIO(orbex()), to_frame="G01")
    ends = fixed.times[0], fixed.times[-1]
    earth = motion.earth(*ends, ut1_minus_utc=-0.14, polar_motion=POLE)
    inertial = fixed.with_frames("ITRF", "G01") @ earth
    assert (inertial.from_frame, inertial.to_frame) == ("GCRF", "G01")
    expected = fixed.rotations.as_matrix() @ from_erfa(fixed.times, -0.14).as_matrix()
    assert abs(inertial.at(fixed.times).as_matrix() - expected).max() < 1e-9


@pytest.mark.parametrize("duration", [0, 1e-3, 100, 7200])
def test_functions_may_give_rows_or_pairs_for_any_span(duration):
    options = {"duration": duration, "ut1_minus_utc": -0.4}
    fixed = motion.earth(START, **options, polar_motion=POLE)
    for pole in (lambda t: np.tile(POLE, (len(t), 1)), lambda t: np.tile(POLE, (len(t), 1)).T):
        assert motion.earth(START, **options, polar_motion=pole) == fixed
    assert np.linalg.norm(fixed.angular_velocity(frame="to")[0]) == pytest.approx(7.292115e-5)


def test_daily_values_that_step_are_followed():
    def daily(t):
        return np.where(t >= START + 40_000, -0.401, -0.4)

    earth = motion.earth(START, duration=60_000, ut1_minus_utc=daily, polar_motion=POLE)
    times = START + np.append(np.arange(0, 60_000, 500), 40_000 + np.linspace(-40, 40, 81))
    assert earth.at(times).angle_to(from_erfa(times, daily(times))).max() < 1e-9


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"polar_motion": (0.08, 0.26)}, "arcseconds"),
        ({"polar_motion": lambda t: np.full((len(t), 2), 7e-5)}, "arcseconds"),
        ({"polar_motion": 0}, "a pair"),
        ({"polar_motion": (np.nan, 0)}, "polar_motion"),
        ({"ut1_minus_utc": -408}, "milliseconds"),
        ({"ut1_minus_utc": [0.1, 0.2]}, "one number"),
        ({"ut1_minus_utc": lambda t: -0.4}, "each side of a leap second"),
        ({"ut1_minus_utc": lambda t: np.interp(t - LEAP, [-86401, 0], [-0.4, 0.6])}, "each side"),
        ({"start": 0}, "needs a date"),
        ({"duration": None}, "say when"),
    ],
)
def test_bad_arguments_are_explained(change, words):
    sound = {"start": START, "duration": 86400, "ut1_minus_utc": stepping, "polar_motion": POLE}
    with pytest.raises(AttitudeError, match=words):
        motion.earth(**sound | change)
