import gzip
import itertools
import json
import warnings

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation as SciPyRotation

import attitude
from attitude import AttitudeError, AttitudeWarning, FormatError, FrameError, Time
from tests.support import CORPUS, coning, needs_corpus, worst

pytestmark = pytest.mark.filterwarnings("error")

SECONDS = np.arange(201) / 20
MATRICES, IN_J2000 = coning(SECONDS)
BODY_RATES = np.degrees(np.einsum("nij,nj->ni", MATRICES, IN_J2000))
XYZW = SciPyRotation.from_matrix(MATRICES.swapaxes(1, 2)).as_quat()
EULER = ["".join(s) for s in itertools.product("123", repeat=3) if s[0] != s[1] != s[2]]
YPR = [s for s in EULER if s[0] != s[2]]
ANGLES = (
    np.array([20, 30, -50]) + np.outer(SECONDS, [3, 1, -2]) + np.outer(SECONDS**2, [0.1, -0.2, 0.3])
)
ANGLE_RATES = np.array([3, 1, -2]) + np.outer(2 * SECONDS, [0.1, -0.2, 0.3])

SMALL = """stk.v.11.0
# Für den Test
BEGIN Attitude
NumberOfAttitudePoints 3
ScenarioEpoch 1 Jun 2002 12:00:00.000
CentralBody Earth
CoordinateAxes J2000
AttitudeTimeQuaternions
0.0 0.0 0.0 0.0 1.000
60.0 0.0 0.0 0.6 0.800
120.0 0.0 -0.8 0.0 0.600
END Attitude
"""


def text_of(form, columns, keywords="", times=SECONDS):
    rows = [" ".join(map(str, [t, *row])) for t, row in zip(times, columns, strict=True)]
    head = f"stk.v.11.0\nBEGIN Attitude\nCoordinateAxes J2000\n{keywords}\nAttitudeTime{form}"
    return "\n".join([head, *rows, "END Attitude\n"])


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "a.a").write_bytes(text if isinstance(text, bytes) else text.encode())
        return attitude.read(tmp_path / "a.a", **options)

    return read_text


def by_spice(sequence, ypr):
    """Matrices and body rates in deg/s for ANGLES and ANGLE_RATES, which are columns of a file."""
    axes = [int(axis) for axis in sequence]
    # eul2m lists the last turn first; turns about fixed axes are the same list backwards.
    order, axes = ([3 - axis for axis in axes], axes) if ypr else ([2, 1, 0], axes[::-1])
    states = np.radians(np.c_[ANGLES[:, order], ANGLE_RATES[:, order]]).tolist()
    found = [spiceypy.xf2rav(spiceypy.eul2xf(state, *axes)) for state in states]
    return np.array([m for m, _ in found]), np.degrees([m @ rate for m, rate in found])


def assert_motion(history, matrices, rates=None, limit=1e-13):
    assert worst(history.rotations.as_matrix(), matrices) < limit
    assert history.has_rates == (rates is not None)
    if rates is not None:
        assert worst(history.angular_velocity(frame="BODY", degrees=True), rates) < 100 * limit


@pytest.mark.parametrize(
    ("form", "columns", "rates"),
    [
        ("Quaternions", XYZW, None),
        ("QuatScalarFirst", np.roll(XYZW, 1, axis=1), None),
        ("QuatAngVels", np.c_[XYZW, BODY_RATES], BODY_RATES),
        ("DCM", MATRICES.reshape(-1, 9), None),
        ("DCMAngVels", np.c_[MATRICES.reshape(-1, 9), BODY_RATES], BODY_RATES),
    ],
)
def test_quaternions_and_matrices(read, form, columns, rates):
    history = read(text_of(form, columns))
    assert history.times == Time.from_seconds(SECONDS)
    assert_motion(history, MATRICES, rates)


@pytest.mark.parametrize(
    ("kind", "sequence"), [("Euler", s) for s in EULER] + [("YPR", s) for s in YPR]
)
def test_angles_their_rates_and_both_agree_with_spice(read, kind, sequence):
    matrices, rates = by_spice(sequence, kind == "YPR")
    keyword = f"Sequence {sequence}"
    assert_motion(read(text_of(f"{kind}Angles", ANGLES, keyword)), matrices)
    both = text_of(f"{kind}AnglesAndRates", np.c_[ANGLES, ANGLE_RATES], keyword)
    assert_motion(read(both), matrices, rates)
    for start in (f"{keyword}\nInitial{kind}Angle", f"Initial{kind}Angle {sequence}"):
        only = text_of(f"{kind}AngleRates", ANGLE_RATES, f"{start} 20 30 -50")
        assert_motion(read(only, ypr_rates="ypr"), matrices, rates)


def test_default_sequences_and_ypr_is_not_aviations(read):
    assert_motion(read(text_of("EulerAngles", ANGLES)), by_spice("313", False)[0])
    about_fixed_axes = SciPyRotation.from_euler("zyx", ANGLES, degrees=True).inv().as_matrix()
    assert_motion(read(text_of("YPRAngles", ANGLES)), about_fixed_axes)
    assert_motion(read(text_of("YPRAngles", ANGLES, "Sequence RYP")), by_spice("132", True)[0])
    only = text_of("YPRAngleRates", ANGLE_RATES, "InitialYPRAngle 20 30 -50")
    assert_motion(read(only), *by_spice("321", True))


def test_the_order_of_ypr_rates_is_shown_by_the_angles_or_said(read):
    truth, backwards = by_spice("123", True), ANGLE_RATES[:, ::-1]
    both = text_of("YPRAnglesAndRates", np.c_[ANGLES, backwards], "Sequence 123")
    assert_motion(read(both), *truth)
    with pytest.warns(AttitudeWarning, match="rates are left out.*ypr_rates"):
        assert not read(
            text_of("YPRAnglesAndRates", [[1, 2, 3, 4, 5, 6]], "Sequence 123", [0])
        ).has_rates
    only = text_of("YPRAngleRates", backwards, "InitialYPRAngle 123 20 30 -50")
    assert_motion(read(only, ypr_rates="sequence"), *truth)
    with pytest.raises(FormatError, match="ypr_rates='ypr' or 'sequence'"):
        read(only)
    with pytest.raises(AttitudeError, match="got 'rpy'"):
        read(only, ypr_rates="rpy")


@pytest.mark.parametrize(
    "initial",
    [
        "InitialQuaternion " + " ".join(map(str, XYZW[0])),
        f"InitialEulerAngle 313 0 {np.degrees(0.3)} 0",
        f"InitialYPRAngle 0 0 {np.degrees(0.3)}",
    ],
)
def test_body_rates_are_integrated(read, initial):
    assert_motion(read(text_of("AngVels", BODY_RATES, initial)), MATRICES, BODY_RATES, 1e-8)


def test_two_rows_of_euler_rates_follow_many_turns(read):
    keyword = f"InitialEulerAngle 0 {np.degrees(0.3)} 0"
    history = read(text_of("EulerAngleRates", np.degrees([[0.5, 0, 0.2]] * 2), keyword, [0, 100]))
    assert worst(history.at(SECONDS * 10).as_matrix(), coning(SECONDS * 10)[0]) < 1e-5


@pytest.mark.parametrize(("form", "axes"), [("ECIVector", "Inertial"), ("ECFVector", "Fixed")])
def test_vector_forms_need_the_orbit(read, form, axes):
    text = text_of(form, 3 * MATRICES[:, 0])
    with pytest.raises(FormatError, match=f"line 5.*positions= in {axes}"):
        read(text)
    positions = 7000 * (0.3 * MATRICES[:, 0] - MATRICES[:, 2])
    history = read(text, positions=positions)
    assert history.from_frame == axes
    assert_motion(history, MATRICES)
    assert read(text, positions=lambda times: positions[: len(times)]) == history


@pytest.mark.parametrize(
    ("time_format", "text", "expected", "scale"),
    [
        ("EpSec", "8.6400123456789e+004", "2016-12-31T23:59:60.123456789", "UTC"),
        ("epsec", "-0.5", "2016-12-30T23:59:59.5", "UTC"),
        ("EpMin", "-1.5", "2016-12-30T23:58:30", "UTC"),
        ("EpHr", "24.25", "2017-01-01T00:14:59", "UTC"),
        ("EpDay", "0.1", "2016-12-31T02:24:00", "UTC"),
        ("UTCG", "31 Dec 2016 23:59:60.25", "2016-12-31T23:59:60.25", "UTC"),
        ("TAIG", "1  July\t1999 01:02:03", "1999-07-01T01:02:03", "TAI"),
        ("GPSG", "01 Jan 2020 00:00:00.000", "2020-01-01", "GPS"),
        ("TDTG", "1 Jan 2020 00:00:00", "2020-01-01", "TT"),
        ("TDBG", "1 Jan 2020 00:00:00", "2020-01-01", "TDB"),
        ("ISO-YMD", "2020-02-29T01:02:03.5", "2020-02-29T01:02:03.5", "UTC"),
        ("ISO-YD", "2020-060T01:02:03.5", "2020-02-29T01:02:03.5", "UTC"),
        ("JDate", "2451545.0", "2000-01-01T12:00:00", "UTC"),
        ("JDate", "2460370.75000000001", "2024-03-01T06:00:00.000000864", "UTC"),
        ("JED", "2451545.25", "2000-01-01T18:00:00", "TT"),
        ("ModJDate", "60370.5", "2024-03-01T12:00:00", "UTC"),
        ("YYDDD", "24366.25", "2024-12-31T06:00:00", "UTC"),
        ("YYDDD", "99001.0", "1999-01-01", "UTC"),
        ("YYDDD", "00032.5", "2000-02-01T12:00:00", "UTC"),
    ],
)
def test_time_formats(read, time_format, text, expected, scale):
    keywords = f"TimeFormat {time_format}\nScenarioEpoch 31 Dec 2016 00:00:00.0"
    times = read(text_of("Quaternions", XYZW[:1], keywords, [text])).times
    assert (times.scale, times) == (scale, Time([expected], scale))


@pytest.mark.parametrize(
    ("time_format", "text"),
    [
        *[("EpSec", "1e30"), ("EpDay", "noon"), ("JDate", "60370.5"), ("ModJDate", "2460370.5")],
        *[("YYDDD", "23366.0"), ("YYDDD", "2024001.0"), ("UTCG", "31 Jun 2020 00:00:00")],
    ],
)
def test_a_wrong_time_gives_its_line(read, time_format, text):
    with pytest.raises(FormatError, match=f"line 6: '{text}'"):
        read(text_of("Quaternions", XYZW[:1], f"TimeFormat {time_format}", [text]))


def test_options_supply_what_the_file_lacks_and_never_overrule_it(read):
    bare = SMALL.replace("CoordinateAxes J2000", "").replace("ScenarioEpoch", "#")
    with pytest.raises(FormatError, match="no CoordinateAxes.*from_frame"):
        read(bare)
    history = read(bare, from_frame="BUS", to_frame="SENSOR", epoch="2020-01-01")
    assert (history.from_frame, history.to_frame) == ("BUS", "SENSOR")
    assert history.times[1] == Time("2020-01-01T00:01:00")
    assert len(read(SMALL, max_gap=30).intervals) == 3
    with pytest.raises(FrameError, match="names its own frames"):
        read(SMALL, from_frame="ICRF")
    with pytest.raises(FormatError, match="Leave out epoch"):
        read(SMALL, epoch="2020-01-01")
    with pytest.warns(AttitudeWarning, match="1 row unlike the rest"):
        assert read(SMALL.replace("1.000", "2"), normalize=True) == read(SMALL)


def test_axes_keep_all_their_words_and_the_rest_is_metadata(read):
    axes = "Custom  TopoCentric Aircraft/a\nCoordinateAxesEpoch 1 Jan 2001 00:00:00"
    history = read(SMALL.replace("J2000", axes))
    assert (history.from_frame, history.to_frame) == ("Custom TopoCentric Aircraft/a", "BODY")
    assert history.metadata == {
        "center": "Earth",
        "coordinate_axes_epoch": "1 Jan 2001 00:00:00",
        "comments": ["Für den Test"],
    }


@pytest.mark.parametrize(
    ("keywords", "method", "degree"),
    [
        ("", "slerp", 1),
        ("InterpolationOrder 2", "lagrange", 2),
        ("InterpolationMethod hermite", "hermite", 3),
        ("InterpolationMethod Hermite\nInterpolationSamplesM1 3", "hermite", 7),
    ],
)
def test_interpolation(read, keywords, method, degree):
    interval = read(text_of("QuatAngVels", np.c_[XYZW, BODY_RATES], keywords)).intervals[0]
    assert (interval.interpolation, interval.degree) == (method, degree)


DATA_GROUP = "BEGIN DataGroup\nBEGIN Data\n1 2 3\nEnd Data\nEND DataGroup\n"
SAVED_AS = {
    "UTF-16": SMALL.encode("utf-16"),
    "byte-order mark and CRLF": SMALL.replace("\n", "\r\n").encode("utf-8-sig"),
    "gzip": gzip.compress(SMALL.encode()),
    "tabs and blank lines": SMALL.replace(" 0", "\t 0").replace("\n", " \n\n\t"),
    "no stamp": SMALL.partition("\n")[2],
    "no END": SMALL.replace("END Attitude\n", ""),
    "no END or line end": SMALL.replace("\nEND Attitude\n", ""),
    "a group after END": SMALL + DATA_GROUP,
    "count as a float": SMALL.replace("Points 3", "Points 3.000000"),
    "no count": SMALL.replace("NumberOfAttitudePoints 3", ""),
    "remarks": SMALL.replace("J2000", "J2000 # axes").replace("0.800", "0.800 # a\n# b"),
    "exponents": SMALL.replace("0.800", "8D-001").replace("60.0", "+6.0e+001"),
    "keywords without effect": SMALL.replace(
        "Central", "MessageLevel Verbose\nAttitudeDeviations Mild\nRepeatPattern Off\nCentral"
    ),
    "an ephemeris word": SMALL.replace("CoordinateAxes", "CoordinateSystem"),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_an_ordinary_file_reads_like_a_clean_one(read, name):
    assert read(SAVED_AS[name]) == read(SMALL)


def test_a_keyword_takes_the_numbers_that_a_row_does(read):
    with pytest.raises(FormatError, match="line 4: NumberOfAttitudePoints: expected 1 number"):
        read(SMALL.replace("Points 3", "Points 0_3"))


def test_any_letter_case(read):
    for text in (SMALL.lower(), SMALL.upper()):
        assert read(text).with_metadata({}) == read(SMALL).with_metadata({})


def test_files_joined_end_to_end_give_a_history_each(tmp_path):
    (tmp_path / "a.txt").write_bytes((SMALL + DATA_GROUP + SMALL.replace("J2000", "ICRF")).encode())
    assert [h.from_frame for h in attitude.read_all(tmp_path / "a.txt")] == ["J2000", "ICRF"]


@pytest.mark.parametrize(
    ("old", "new", "words", "count"),
    [
        ("Points 3", "Points 2", "last 1 were left out", 2),
        ("Points 3", "Points 9", "is 9, but the file has 3 rows", 3),
        ("Central", "RepeatPattern\nCentral", "one cycle", 3),
        ("Central", "Colour red\nCentral", r"1 unknown STK keyword: 'Colour' \(line 6\)", 3),
        ("Central", "BEGIN Extra\n1\nEND Extra\nCentral", "BEGIN Extra", 3),
        ("Central", "InterpolationOrder 12\nCentral", "lagrange of degree 9", 3),
    ],
)
def test_what_is_left_out_is_named(read, old, new, words, count):
    with pytest.warns(AttitudeWarning, match=words):
        assert len(read(SMALL.replace(old, new))) == count


def test_rates_that_lap_the_samples_are_named(read):
    rows = [[0, 0, 0, 1, 0, 0, 6], [0, 0, 0, 1, 0, 0, 6]]
    with pytest.warns(AttitudeWarning, match="more than half round in 1 step"):
        read(text_of("QuatAngVels", rows, times=[0, 60]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.6 0.800", "0.6", "line 10: .*3 values"),
        ("0.6 0.800", "0.6 nan", "line 10: .*finite"),
        ("0.6 0.800", "0 0", "line 10"),
        ("0.6 0.800", "0.6 0.9", "line 10: .*norm 1.08.*damaged"),
        ("120.0", "60.0", "line 11: times must rise"),
        ("Jun", "Jux", "line 5: ScenarioEpoch"),
        ("Points 3", "Points 2.5", "line 4: .*whole number"),
        ("Points 3", "Points 0", "no attitude"),
        ("ScenarioEpoch", "SenarioEpoch", "line 5: .*Did you mean 'ScenarioEpoch'"),
        ("CentralBody Earth", "Sequence=321", "line 6: .*blank separates"),
        ("CentralBody Earth", "CentralBody", "line 6: .*no value"),
        ("CentralBody Earth", "CoordinateAxes ICRF", "line 7: .*line 6"),
        ("CentralBody Earth", "TimeFormat LCLG", "line 6: .*one of EpSec"),
        ("CentralBody Earth", "InterpolationMethod Spline", "line 6: .*Lagrange or Hermite"),
        ("Quaternions", "Quaternion", "line 8: .*Did you mean 'Quaternions'"),
        ("Quaternions\n", "Quaternions ", "line 8: .*next line"),
        ("AttitudeTimeQuaternions\n", "", "line 8: .*what the rows hold"),
        ("BEGIN Attitude", "BEGIN Ephemeris", "an STK ephemeris"),
        ("BEGIN Attitude", "BEGIN Other", "line 3: expected BEGIN Attitude"),
        ("BEGIN Attitude", "", "BEGIN Attitude is missing"),
    ],
)
def test_faults_give_their_line(read, old, new, words):
    with pytest.raises(FormatError, match=words):
        read(SMALL.replace(old, new))


@pytest.mark.parametrize(
    ("form", "keywords", "words"),
    [
        ("EulerAngles", "Sequence 331", "line 4: Sequence"),
        ("YPRAngles", "Sequence 313", "three different axes"),
        ("AngVels", "", "InitialQuaternion: it is missing"),
        ("AngVels", "InitialQuaternion 0 0 1", "line 4: .*4 numbers"),
        ("AngVels", "InitialQuaternion 0 0 0 0", "line 4: InitialQuaternion"),
        ("EulerAngleRates", "InitialQuaternion 0 0 0 1", "InitialEulerAngle: it is missing"),
        ("EulerAngleRates", "InitialEulerAngle 321 0 0 0\nSequence 313", "line 4: .*differs"),
    ],
)
def test_faults_in_sequences_and_initial_attitudes(read, form, keywords, words):
    with pytest.raises(FormatError, match=words):
        read(text_of(form, ANGLES, keywords))


def test_a_cut_file_is_never_another_history(read):
    whole, data = read(SMALL), SMALL.replace("Für", "For").encode()
    for size in range(len(data)):
        try:
            history = read(data[:size])
        except FormatError:
            continue
        assert size >= data.index(b"\nEND")
        assert (history.times, history.rotations) == (whole.times, whole.rotations)
    with pytest.warns(AttitudeWarning, match="may be cut"):
        read(SAVED_AS["no count"].replace("END Attitude", ""))


def test_any_mutation_gives_a_history_or_a_format_error(read, tmp_path):
    warnings.simplefilter("ignore", AttitudeWarning)
    ours = attitude.AttitudeHistory.merge([read(SMALL)[:2], read(SMALL)[1:].derive_rates()])
    attitude.write(ours.with_frames("J2000\n", "A").to_scale("TDB"), tmp_path / "ours.a")
    few = SECONDS[:4]
    originals = [
        SMALL,
        (tmp_path / "ours.a").read_text(),
        text_of("YPRAnglesAndRates", np.c_[ANGLES, ANGLE_RATES][:4], "Sequence 123", few),
        text_of("AngVels", BODY_RATES[:4], "InitialQuaternion 0 0 0 1\nTimeFormat EpMin", few),
        text_of("EulerAngleRates", ANGLE_RATES[:4], "InitialEulerAngle 321 1 2 3", few),
        text_of("DCM", MATRICES[:2].reshape(2, 9), "TimeFormat YYDDD", [24001.5, 24002.5]),
        text_of(
            "QuatAngVels", np.c_[XYZW, BODY_RATES][:1], "TimeFormat UTCG", ["1 Jan 2020 1:00:00"]
        ),
    ]
    words = [
        *'\n #-.,e90[]"',
        "",
        "e308",
        "e-320",
        "nan",
        "é",
        "\u2028",
        "\x1c",
        "9" * 30,
        "\nEND\n",
    ]
    rng, outcomes = np.random.default_rng(5), []
    for original in originals * 200:
        text = original
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(text))
            text = text[:at] + words[rng.integers(len(words))] + text[at + rng.integers(3) :]
        try:
            outcomes.append(type(read(text)))
        except FormatError:
            outcomes.append(FormatError)
    assert set(outcomes) == {attitude.AttitudeHistory, FormatError}


@needs_corpus
def test_real_files(tmp_path):
    paths = [*(CORPUS / "stk").glob("*.a"), *(CORPUS / "stk").glob("*.sp")]
    assert paths
    for path in paths:
        history = attitude.read(path, from_frame="Fixed" if path.suffix == ".sp" else None)
        attitude.write(history, tmp_path / "a.a")
        assert attitude.read(tmp_path / "a.a").rotations == history.rotations
        if (reference := path.with_name(f"{path.name}.expected.json")).exists():
            for probe in json.loads(reference.read_text())["probes"]:
                index = probe["index"]
                assert worst(history.rotations[index].as_matrix(), probe["matrix"]) < 1e-12
                if (rate := probe["rate_in_to"]) is not None:
                    assert worst(history.angular_velocity(frame="to")[index], rate) < 1e-12


@pytest.mark.parametrize("sequence", ["323", "213", None])
def test_azimuth_and_elevation_point_the_z_axis(read, sequence):
    directions = np.array([[40, 25], [200, -60], [-75, 89], [90, 0]])
    text = text_of("AzElAngles", directions, f"Sequence {sequence}" * bool(sequence), range(4))
    if sequence:
        matrices = read(text).rotations.as_matrix()
    else:
        with pytest.warns(AttitudeWarning, match="323 was used"):
            matrices = read(text).rotations.as_matrix()
    angles = np.radians(directions)
    assert worst(matrices[:, 2], [spiceypy.latrec(1, az, el) for az, el in angles]) < 1e-15
    if sequence == "213":
        # A turn about Y and then about X leaves X in the parent's XZ plane.
        assert worst(matrices[:, 0, 1], 0) < 1e-15
        assert (matrices[:, 1, 1] > -1e-15).all()
    else:
        expected = [spiceypy.eul2m(0, np.pi / 2 - el, az, 3, 2, 3) for az, el in angles]
        assert worst(matrices, expected) < 1e-15


def test_a_sensors_ypr_angles_with_no_sequence_are_questioned_where_that_matters(tmp_path):
    path = tmp_path / "a.sp"
    path.write_text(text_of("YPRAngles", ANGLES))
    with pytest.warns(AttitudeWarning, match="312"):
        assert worst(attitude.read(path).rotations.as_matrix(), by_spice("321", True)[0]) < 1e-14
    for text in (
        text_of("YPRAngles", ANGLES * [1, 1, 0]),
        text_of("YPRAngles", ANGLES, "Sequence 312"),
    ):
        path.write_text(text)
        assert len(attitude.read(path)) == len(ANGLES)


def test_julian_dates_may_be_on_tdb(read):
    times = read(
        text_of("Quaternions", XYZW[:2], "TimeFormat JDTDB", [2451545.0, 2460000.25])
    ).times
    assert times.scale == "TDB"
    assert times == Time.from_et([0, (2460000.25 - spiceypy.j2000()) * spiceypy.spd()])
