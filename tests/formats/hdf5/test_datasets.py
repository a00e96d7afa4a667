import h5py
import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError, Time
from attitude.formats.hdf5.datasets import Datasets
from attitude.formats.tabular.build import read_bare
from tests.formats.csv.motion import (
    BODY,
    BODY_RATES,
    DATES,
    FIRST,
    LAST,
    MATRICES,
    RATES,
    SECONDS,
    XYZW,
    assert_motion,
)
from tests.support import CORPUS, FRAMES, needs_corpus

pytestmark = pytest.mark.filterwarnings("error")

SINCE = {"units": "seconds since 2024-03-01 12:00:00"}


@pytest.fixture
def make(tmp_path):
    """Write datasets, each an array or an array and its attributes."""

    def make(datasets):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            for name, content in datasets.items():
                values, attributes = content if isinstance(content, tuple) else (content, {})
                file[name] = values
                if attributes:
                    file[name].attrs.update(attributes)
        return tmp_path / "a.h5"

    return make


@pytest.fixture
def mission(make):
    return make(
        {
            "sc/attitude/time": (SECONDS, SINCE),
            "sc/attitude/quaternions": XYZW,
            "sc/attitude/angularVelocity": (np.degrees(RATES), {"units": "degrees per second"}),
            "sc/orbit/time": (SECONDS[:5], SINCE),
            "sc/orbit/position": RATES[:5],
        }
    )


def test_without_options_the_likely_datasets_are_listed(mission):
    with pytest.raises(FormatError) as caught:
        attitude.read(mission)
    assert "quaternion=  sc/attitude/quaternions  (12, 4)" in str(caught.value)
    assert "time=        sc/attitude/time" in str(caught.value)
    assert "orbit" not in caught.value.reason


@pytest.mark.parametrize("group", ["/sc/attitude/", "attitude/", ""])
def test_datasets_by_path_or_by_its_end(mission, group):
    named = {"time": "time", "quaternion": "quaternions", "rates": "angularVelocity"}
    options = {option: group + name for option, name in named.items()}
    assert_motion(attitude.read(mission, **FRAMES, **LAST, **options, rates_frame="to"), rates=True)


def test_a_minus_negates_every_component_of_its_own_item(make):
    path = make({"t": (SECONDS, SINCE), "q": XYZW, "w": RATES * [-1, -1, 1]})
    options = {"quaternion": "q", "rates": "-w[0:2],w[2]", **BODY_RATES}
    assert_motion(attitude.read(path, **FRAMES, **LAST, **options), rates=True)


def test_rates_left_unread_are_mentioned(mission):
    for extra in ({}, BODY_RATES):
        with pytest.warns(AttitudeWarning, match="angularVelocity was not read"):
            attitude.read(mission, **FRAMES, **LAST, quaternion="quaternions", **extra)


RECORDS = np.rec.fromarrays([SECONDS, *XYZW.T], names="t,qx,qy,qz,qw")
ELAPSED = {"time_format": "elapsed", "epoch": "2024-03-01T12:00"}


@pytest.mark.parametrize(
    ("datasets", "options"),
    [
        ({"t": SECONDS[None], "q": XYZW.T.astype(">f8")}, {"quaternion": "q", **ELAPSED}),
        ({"t": np.array(DATES, "S"), "q": XYZW}, {"quaternion": "q"}),
        ({"t": np.array(DATES, h5py.string_dtype()), "q": XYZW}, {"quaternion": "q"}),
        (
            {"t": (SECONDS, SINCE), **dict(zip("xyzw", XYZW.T, strict=True))},
            {"quaternion": "x,y,z,w"},
        ),
        ({"a": np.c_[SECONDS, XYZW]}, {"time": "a[0]", "quaternion": "a[:,1:5]", **ELAPSED}),
        ({"a": RECORDS}, {"time": "a/t", "quaternion": "qx,qy,qz,qw", **ELAPSED}),
        ({"a": RECORDS}, {"time": "a[0]", "quaternion": "a[1:]", **ELAPSED}),
        ({"t": (SECONDS, SINCE), "q": (XYZW * 4, {"scale_factor": 0.25})}, {"quaternion": "q"}),
        (
            {"t": (SECONDS.astype("u8") + 1_709_294_400) * 10**9, "q": XYZW},
            {"quaternion": "q", "time_format": "unix_ns"},
        ),
        ({"t": (SECONDS, SINCE), "m": MATRICES}, {"matrix": "m", "style": None}),
        (
            {"t": (SECONDS, SINCE), "e": (BODY.as_euler("ZYX", degrees=True), {"units": "deg"})},
            {"euler": "e", "axes": "321", "style": None},
        ),
    ],
)
def test_the_ways_arrays_are_stored(make, datasets, options):
    assert_motion(attitude.read(make(datasets), **{**FRAMES, **LAST, **options}))


def test_bad_samples_are_named_by_index(make):
    times = np.where(SECONDS == 9, -5, SECONDS).astype("i4")
    quaternions = np.where((SECONDS == 4)[:, None], np.nan, XYZW)
    path = make({"t": (times, {**SINCE, "_FillValue": -5}), "q": quaternions})
    with pytest.raises(FormatError, match=r"at index 3: .*2 rows are bad"):
        attitude.read(path, **FRAMES, **LAST, quaternion="q")
    with pytest.warns(AttitudeWarning, match="2 bad rows"):
        assert len(attitude.read(path, **FRAMES, **LAST, quaternion="q", on_bad="drop")) == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (XYZW[:7], "there are 12 times"),
        (RATES, "takes 4"),
        (np.zeros((0, 4)), "is empty"),
        (1.0, "there are 12 times"),
        (XYZW.astype("S"), "not numbers"),
        (XYZW.astype(complex), "not numbers"),
        (h5py.ExternalLink("other.h5", "q"), "other files are never opened"),
    ],
)
def test_a_dataset_that_cannot_be_the_attitude(make, content, message):
    with pytest.raises(FormatError, match=message):
        attitude.read(make({"t": (SECONDS, SINCE), "q": content}), **FRAMES, **LAST, quaternion="q")


def test_bare_columns_are_as_in_the_file(mission):
    with h5py.File(mission) as file:
        bare = read_bare(Datasets(file), {"quaternion": "quaternions", "rates": "angularVelocity"})
    assert bare.times == Time(DATES)
    assert np.array_equal(bare.components, XYZW)
    assert np.array_equal(bare.rates, np.degrees(RATES))


@needs_corpus
def test_a_radar_product_whose_rates_are_placeholders():
    options = {"quaternion": "quaternions", "rates": "angularVelocity", "rates_frame": "to"}
    with pytest.warns(AttitudeWarning, match="all zero"):
        history = attitude.read(
            CORPUS / "hdf5" / "isce3_alos1_rslc.h5", **FRAMES, **FIRST, **options
        )
    assert abs(history.times[0] - Time("2006-07-20T03:15:41.087")) < 1e-8
    assert (len(history), history.has_rates) == (22, False)


def test_a_calendar_without_real_dates_is_refused(make):
    path = make({"t": (SECONDS, {**SINCE, "calendar": "360_day"}), "q": XYZW})
    with pytest.raises(FormatError, match="calendar '360_day'"):
        attitude.read(path, quaternion="q", **FRAMES, **LAST)
