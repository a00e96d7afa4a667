"""Graphs from kernels and kernels from graphs, against pxform and sxform."""

import itertools
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import AttitudeWarning, FormatError, FrameError, FrameGraph, Rotation, Time, motion
from tests.formats.ck.kernels import START, TICKS, Kernel, loaded

ZERO = 1e6 + START / TICKS
"""The ephemeris time of second 0 in the kernels that `Kernel` writes."""
SECONDS = np.arange(-5.3, 110, 1.7)
DATE = Time("2000-01-02T00:00:00")
MARS = [f"BODY499_{item} = ( 50 1 0 )" for item in ("POLE_RA", "POLE_DEC", "PM")]
"""SPICE asks for a planet's model even where the way does not pass through it."""
TILT = {"SPEC": "'ANGLES'", "ANGLES": "10 -20 35", "AXES": "3 1 2", "UNITS": "'DEGREES'"}


def frame(name, code, kind=4, key=None, more="", **entries):
    lines = [f"FRAME_{name} = {code}", f"FRAME_{code}_NAME = '{name}'"]
    lines += [f"FRAME_{code}_{k} = {v}" for k, v in (("CLASS", kind), ("CLASS_ID", code))]
    lines += [f"FRAME_{code}_CENTER = -82", more]
    lines += [f"TKFRAME_{key or code}_{item} = ( {value} )" for item, value in entries.items()]
    return "\n".join(lines) + "\n"


def frame_kernel(folder, *frames):
    path = folder / "more.tf"
    path.write_text("KPL/FK\n\\begindata\n" + "".join(frames))
    return path


def assert_as_spice(graph, origin, target, ets, angle=1e-9, rate=None):
    """The same coverage and the same attitude. Returns how many times were covered."""
    answered = 0
    for et in ets:
        time = Time.from_et(et)
        try:
            expected = spice.pxform(origin, target, et)
        except spice.SpiceyError:
            assert not graph.covers(origin, target, time), (target, et)
            continue
        answered += 1
        found = graph.rotation(origin, target, time).as_matrix()
        assert abs(found - expected).max() < angle, (target, et)
        if rate:
            found = graph.angular_velocity(origin, target, time, frame="from")
            assert abs(found - spice.xf2rav(spice.sxform(origin, target, et))[1]).max() < rate
    return answered


def test_every_built_in_inertial_frame(kernels):
    graph = attitude.read_graph(kernels[2])
    names = [spice.frmnam(int(code)) for code in spice.bltfrm(1)]
    assert sorted(graph.frames) == sorted(names)
    for a, b in itertools.product(names, repeat=2):
        assert abs(graph.rotation(a, b).as_matrix() - spice.pxform(a, b, 0)).max() < 2e-15


UNITS = "RADIANS degrees ARCMINUTES ARCSECONDS HOURANGLE MINUTEANGLE SECONDANGLE"
FORMS = [
    *(TILT | {"UNITS": f"'{unit}'"} for unit in UNITS.split()),
    *({**TILT, "AXES": " ".join(axes)} for axes in itertools.product("123", repeat=3)),
    {"SPEC": "'angles'", "ANGLES": "0.1 0.2 3D-1", "AXES": "1 2 3"},
    {"SPEC": "'QUATERNION'", "Q": "0.5 -0.1 0.7 0.5"},
    {"SPEC": "'QUATERNION'", "Q": "-2 1 0 3"},
    {"SPEC": "'MATRIX'", "MATRIX": "0 1 0  0 0 1  1 0 0"},
    {"SPEC": "'MATRIX'", "MATRIX": "0.866 0.5 0.01  -0.49 0.87 0.02  0.03 0 1"},
    {"SPEC": "'MATRIX'", "MATRIX": "0 2 0  -3 0 0  0 0 4"},
]


@pytest.mark.parametrize("by_name", [False, True])
def test_every_form_of_fixed_frame(tmp_path, by_name):
    path = frame_kernel(
        tmp_path,
        *(
            frame(f"F{i}", -500 - i, key=by_name and f"F{i}", RELATIVE="'galactic'", **form)
            for i, form in enumerate(FORMS)
        ),
    )
    graph = attitude.read_graph(path)
    with loaded(path):
        for i in range(len(FORMS)):
            assert assert_as_spice(graph, "J2000", f"F{i}", [0.0], 1e-14)


@pytest.mark.parametrize("head", [b"KPL/FK\r\n20\xb0 off\r\n", b"long comments\n" * 9000], ids=len)
def test_a_frame_kernel_however_it_starts(tmp_path, head):
    text = "\\begindata\n" + frame("A", -500, RELATIVE="'J2000'", **TILT)
    (tmp_path / "a.txt").write_bytes(head + text.encode())
    assert attitude.read_graph(tmp_path / "a.txt").path("J2000", "A") == ("J2000", "A")


def test_frames_that_cannot_be_tied_in_are_named_in_one_warning(tmp_path):
    sound = {"RELATIVE": "'J2000'", **TILT}
    faulty = {
        "MIRROR": sound | {"SPEC": "'MATRIX'", "MATRIX": "1 0 0 0 1 0 0 0 -1"},
        "SHORT": sound | {"ANGLES": "1 2"},
        "FURLONG": sound | {"UNITS": "'FURLONGS'"},
        "AXIS": sound | {"AXES": "1 2 4"},
        "NULL": sound | {"SPEC": "'QUATERNION'", "Q": "0 0 0 0"},
        "ORPHAN": sound | {"RELATIVE": "'NOWHERE'"},
        "OWN": sound | {"RELATIVE": "'OWN'"},
        "TWICE": sound | {"more": "TKFRAME_TWICE_SPEC = 'MATRIX'"},
        "ORBIT": {"kind": 5},
    }
    path = frame_kernel(
        tmp_path,
        *(frame(name, -600 - i, **entries) for i, (name, entries) in enumerate(faulty.items())),
        frame("SITE", -700, **sound | {"RELATIVE": "'IAU_MARS'"}),
    )
    with pytest.warns(AttitudeWarning) as caught:
        graph = attitude.read_graph(path)
    (warning,) = caught
    assert all(name in str(warning.message) for name in [*faulty, "IAU_MARS"])
    assert not any(name in graph for name in faulty)
    with loaded(path):
        spice.lmpool(MARS)
        assert assert_as_spice(graph, "IAU_MARS", "SITE", [0.0], 1e-14)


@pytest.fixture
def mission(tmp_path, kernels):
    """Three files that overlap, and bases that change between segments and between files."""
    files = [tmp_path / f"{name}.bc" for name in "abc"]
    mast = {"instrument": -7001}
    with loaded(*kernels), Kernel(files[0]) as kernel:
        kernel.type_3(np.arange(0, 61.0, 2))
        kernel.type_3(np.arange(20, 41.0, 2), phase=1, base="ECLIPJ2000")
        kernel.type_3(np.arange(0, 101.0, 4), phase=2, base="DEMO_BUS", **mast)
    with Kernel(files[1]) as kernel:
        kernel.type_3(np.arange(30, 81.0, 2), first=(0, 9), phase=3, base="B1950")
        kernel.type_3(np.arange(10, 26.0, 3), phase=4, **mast)
    with loaded(*kernels), Kernel(files[2]) as kernel:
        kernel.type_3(np.arange(70, 96.0, 5), phase=5, base="DEMO_BUS", **mast)
    more = frame_kernel(tmp_path, frame("CAMERA", -82600, RELATIVE="'DEMO_MAST'", **TILT))
    return [*kernels, more], files


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_priority_and_changing_bases(mission, order):
    texts, files = mission[0], [mission[1][i] for i in order]
    graph = attitude.read_graph(files[-1], kernels=[*texts, *files[:-1]])
    with loaded(*texts, *files):
        assert assert_as_spice(graph, "J2000", "DEMO_BUS", ZERO + SECONDS, rate=1e-9) > 40
        assert assert_as_spice(graph, "FK4", "CAMERA", ZERO + SECONDS, 3e-9, rate=1e-8) > 40


def meta_kernel(folder, paths):
    listed = "\n".join(f"'$K/{path.name[:2]}+'\n'{path.name[2:]}'" for path in paths)
    parts = "+'\n'".join(str(folder)[i : i + 40] for i in range(0, len(str(folder)), 40))
    (folder / "mk").mkdir()
    (path := folder / "mk" / "all.tm").write_text(
        f"KPL/MK\n\\begindata\nPATH_SYMBOLS = 'K'\nPATH_VALUES = ( '{parts}' )\n"
        f"KERNELS_TO_LOAD = ( {listed} )\n"
    )
    return path


def test_a_meta_kernel(tmp_path, mission):
    meta = meta_kernel(tmp_path, [*mission[0], *mission[1]])
    graph = attitude.read_graph(meta)
    history = attitude.read(meta, from_frame="J2000", to_frame="camera")
    with loaded(meta):
        for each in graph, FrameGraph(history):
            assert assert_as_spice(each, "J2000", "CAMERA", ZERO + SECONDS, 1e-7) > 40
    with pytest.raises(FormatError, match=r"meta-kernel.*read_graph"):
        attitude.read(meta)
    mission[1][0].unlink()
    with pytest.raises(FormatError, match=r"a\.bc, which .*all\.tm lists, is not found"):
        attitude.read_graph(meta)


def test_other_c_kernels_give_a_chain_only_what_the_file_lacks(mission):
    texts, (a, _, c) = mission
    history = attitude.read(c, kernels=[*texts, a], from_frame="CAMERA", to_frame="DEMO_BUS")
    with loaded(*texts, c):
        assert assert_as_spice(FrameGraph(history), "CAMERA", "DEMO_BUS", ZERO + SECONDS) == 15


@pytest.mark.parametrize(
    "choices",
    [
        "( 'DEMO_BUS' 'DEMO_MAST' )",
        "( 'GALACTIC' 'DEMO_BUS' )",
        "( -82000 17 )",
        f"( 'DEMO_BUS' 'FK4' 'DEMO_MAST' )\nFRAME_-82700_START = ( {ZERO} {ZERO + 9} {ZERO + 30} )"
        f"\nFRAME_-82700_STOP = ( {ZERO + 70} {ZERO + 35} {ZERO + 44} )",
    ],
)
def test_a_switch_frame(tmp_path, kernels, choices):
    with loaded(*kernels), Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(0, 81.0, 2))
        kernel.type_3(np.arange(20, 51.0, 3), phase=2, base="DEMO_BUS", instrument=-7001)
    switch = frame("BEST", -82700, 6, more=f"FRAME_-82700_ALIGNED_WITH = {choices}")
    kernels = [*kernels, frame_kernel(tmp_path, switch)]
    graph = attitude.read_graph(tmp_path / "a.bc", kernels=kernels)
    with loaded(*kernels, tmp_path / "a.bc"):
        assert assert_as_spice(graph, "J2000", "BEST", ZERO + SECONDS, 3e-9) > 30


@pytest.mark.parametrize(
    ("asked", "advice"),
    [
        ({"from_frame": "J2000", "to_frame": "CAMERA"}, "No attitude is given for DEMO_BUS"),
        ({"from_frame": "IAU_MARS", "to_frame": "CAMERA"}, "planet's model"),
        ({"from_frame": "J2000", "to_frame": "CAMERAS"}, "Did you mean 'CAMERA'"),
        ({"to_frame": "CAMERA"}, "give both from_frame= and to_frame="),
        ({"instrument": "CAMERA"}, "to_frame='CAMERA'"),
    ],
)
def test_a_broken_chain_is_never_mended_by_a_rename(mission, asked, advice):
    with pytest.raises(attitude.AttitudeError, match=advice) as error:
        attitude.read(mission[1][2], kernels=mission[0], **asked)
    assert "with_frames" not in str(error.value)


def test_a_frame_with_only_an_id_does_not_take_the_name_of_another(tmp_path, kernels):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3([0, 1, 2], instrument=-82123)
    with pytest.raises(FrameError, match="No attitude is given for DEMO_MAST"):
        attitude.read(tmp_path / "a.bc", kernels=kernels, from_frame="J2000", to_frame="DEMO_MAST")


def spin(a, b, rate):
    level = Rotation.from_euler("321", [0.3, 0.2, rate[0]], from_frame=a, to_frame=b)
    return motion.spin(level, DATE, duration=100, rate=rate, frame="to")


def mount(a, b, angle=0.4):
    return Rotation.from_euler("313", [angle, -1.0, 2.5], from_frame=a, to_frame=b)


ECLIPTIC = Rotation.about("X", np.radians(84381.448 / 3600))
GRAPHS = {
    "outward": [spin("J2000", "BUS", [0, 0, 0.1]), mount("BUS", "A"), spin("A", "B", [0.03, 0, 0])],
    "inward": [spin("B", "A", [0.03, 0, 0]), mount("A", "BUS"), spin("BUS", "J2000", [0, 0.1, 0])],
    "two parents": [spin("J2000", "BUS", [0, 0, 0.1]), spin("DISH", "BUS", [0.02, 0.01, 0])],
    "fixed to built-in": [mount("SITE", "GALACTIC"), spin("SITE", "BUS", [0.1, 0, 0.1])],
    "two built-in": [
        ECLIPTIC.with_frames("J2000", "ECLIPJ2000"),
        spin("ECLIPJ2000", "BUS", [0, 0.1, 0]),
    ],
    "several roots": [
        spin("J2000", "BUS", [0, 0, 0.1]),
        spin("IAU_MARS", "ROVER", [0.01, 0, 0]),
        mount("LAB", "BENCH"),
        spin("TABLE", "BENCH", [0, 0.2, 0]),
    ],
    "fixed only": [mount("J2000", "A"), mount("B", "A", 1e-7)],
}


@pytest.mark.filterwarnings("ignore:.*(SPICE has no frame|graph lacks|cannot hold)")
@pytest.mark.parametrize("name", GRAPHS)
def test_spice_reads_a_written_graph_and_so_do_we(tmp_path, name):
    graph = FrameGraph(GRAPHS[name])
    attitude.write_graph(graph, tmp_path / "craft.bc")
    back, times = attitude.read_graph(tmp_path / "craft.bc"), DATE + SECONDS
    with loaded(*tmp_path.iterdir()):
        spice.lmpool(MARS)
        for a, b in itertools.permutations(graph.frames, 2):
            try:
                graph.path(a, b)
            except FrameError:
                continue
            assert back.path(a, b) == graph.path(a, b)
            for each in graph, back:
                assert assert_as_spice(each, a, b, times.as_et()[::4], rate=1e-9) > 10
    ends = [{(x.from_frame, x.to_frame, type(x)) for x in g.links} for g in (graph, back)]
    assert ends[0] <= ends[1]


@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_names_that_spice_cannot_take_come_back(tmp_path):
    odd = "Étoile's tracker\n\\begintext " + "long " * 30 + "1"
    links = [spin("J2000", "ITRF93", [0, 0, 0.1]), mount("ITRF93", odd), mount(odd, "lens")]
    with pytest.warns(AttitudeWarning, match="2 frame names"):
        attitude.write_graph(FrameGraph(links), tmp_path / "craft.bc")
    back = attitude.read_graph(tmp_path / "craft.bc")
    assert back.path("J2000", "LENS") == ("J2000", "ITRF93", odd, "lens")
    with loaded(*tmp_path.iterdir()):
        assert assert_as_spice(FrameGraph(links), "J2000", "LENS", (DATE + SECONDS).as_et()) > 50


@pytest.mark.parametrize("link", [mount("J2000", "B1950"), spin("B1950", "J2000", [0, 0, 0.1])])
def test_spices_own_frames_are_not_defined_again(tmp_path, link):
    with pytest.raises(FrameError, match="its own definition of B1950.*J2000 -> B1950"):
        attitude.write_graph(FrameGraph([link]), tmp_path / "craft.bc")
    assert not list(tmp_path.iterdir())


CORPUS = Path(os.environ.get("ATTITUDE_CORPUS", "no corpus")) / "ck"


@pytest.mark.parametrize(
    "about", sorted(CORPUS.glob("*/expected.json")), ids=lambda p: p.parent.name
)
def test_every_frame_of_real_missions(about, tmp_path):
    folder, about = about.parent, json.loads(about.read_text())
    ck, kernels = folder / about["ck"], [folder / name for name in about["support_kernels"]]
    ets = [probe["et"] for probe in about["probes"] if probe["matrix"]][1:6]
    with warnings.catch_warnings(action="ignore"):
        graph = attitude.read_graph(ck, kernels=kernels)
    with loaded(*kernels, ck):
        defined = [spice.frmnam(int(code)) for code in spice.kplfrm(-1, spice.cell_int(2000))]
        for name, et in itertools.product(defined, ets):
            try:
                spice.sxform("J2000", name, et)
            except spice.SpiceyError:
                continue
            assert assert_as_spice(graph, "J2000", name, [et], 2e-7, 2e-7)
        for link in graph.links:
            if isinstance(link, Rotation):
                assert assert_as_spice(graph, link.from_frame, link.to_frame, [0.0], 1e-14)
        fixed = [name for name in defined if spice.frinfo(spice.namfrm(name))[1] == 4]
        assert [name for name in fixed if name not in graph] == []


@pytest.fixture
def official(kernels, tmp_path):
    camera = frame("CAMERA", -82100, RELATIVE="'DEMO_MAST'", **TILT)
    return [*kernels, frame_kernel(tmp_path, camera)]


@pytest.mark.filterwarnings("ignore:.*cannot hold")
@pytest.mark.parametrize("has_more", [False, True])
def test_a_graph_is_written_to_load_beside_a_missions_kernels(tmp_path, official, has_more):
    links = [spin("J2000", "DEMO_BUS", [0, 0, 0.1]), spin("DEMO_MAST", "DEMO_BUS", [0.02, 0, 0])]
    links = [link.shift(2e6) for link in links]
    more = [mount("CAMERA", "LENS"), spin("DEMO_MAST", "FLAP", [0, 0.03, 0]).shift(2e6)]
    graph = attitude.read_graph(official[-1], kernels=official).with_links(*links, *more * has_more)
    attitude.write_graph(graph, tmp_path / "craft.bc", kernels=official)
    written = sorted(tmp_path.glob("craft.*"))
    assert [path.suffix for path in written] == [".bc", ".tf"][: 1 + has_more]
    assert sorted(spice.ckobj(str(written[0])))[-2:] == [-82000, -7001]
    back, ets = attitude.read_graph(written[0], kernels=official), (DATE + 2e6 + SECONDS).as_et()
    with loaded(*official, *written):
        for each, target in itertools.product((graph, back), graph.frames):
            assert assert_as_spice(each, "J2000", target, ets[::4], 1e-8, rate=1e-9) > 10


@pytest.mark.parametrize(
    ("link", "problem"),
    [
        (mount("DEMO_MAST", "CAMERA"), "rad from SPICE's"),
        (mount("J2000", "DEMO_BUS"), "is fixed"),
        (spin("J2000", "CAMERA", [0, 0, 0.1]), "moves"),
        (spin("CAMERA", "DEMO_MAST", [0, 0, 0.1]), "moves"),
    ],
)
def test_a_link_that_a_missions_kernels_contradict_is_refused(tmp_path, official, link, problem):
    with pytest.raises(FrameError, match=problem):
        attitude.write_graph(FrameGraph([link]), tmp_path / "craft.bc", kernels=official)
    assert not list(tmp_path.glob("craft.*"))


@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_a_companion_given_as_a_kernel_is_not_replaced(tmp_path):
    graph, path = FrameGraph(GRAPHS["outward"]), tmp_path / "craft.bc"
    attitude.write_graph(graph, path)
    own = [path.with_suffix(".tf"), path.with_suffix(".tsc")]
    before = own[0].read_text()
    attitude.write_graph(graph, path, kernels=own)
    with pytest.raises(FormatError, match="would replace"):
        attitude.write_graph(graph.with_links(mount("A", "NEW")), path, kernels=own)
    assert own[0].read_text() == before
