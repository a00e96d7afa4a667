import astropy.units as u
import pytest

from attitude._units import nanoseconds_in, radians_in, radians_per_second_in


@pytest.mark.parametrize(
    ("size_of", "base", "names"),
    [
        (radians_in, "rad", ["rad", "deg", "arcmin", "arcsec", "mdeg", "mrad", "urad"]),
        (nanoseconds_in, "ns", ["ns", "us", "ms", "s", "min", "h", "d", "week"]),
        (radians_per_second_in, "rad/s", ["deg/s", "arcsec/h", "mrad s^-1", "deg.min**-1"]),
    ],
)
def test_sizes_agree_with_astropy(size_of, base, names):
    for name in names:
        assert size_of(name) == pytest.approx(u.Unit(name).to(base), rel=1e-15, abs=0)


def test_a_unit_of_another_quantity_is_none():
    assert (radians_in("s"), nanoseconds_in("deg"), radians_per_second_in("m/s")) == (None,) * 3
