"""Choosing instruments, finding clocks and frames, and leaving the caller's SPICE alone."""

import numpy as np
import pytest
import spiceypy as spice

import attitude
from attitude import AttitudeWarning, FormatError
from attitude.formats.ck.text_kernels import KernelFiles, LoadedKernels
from tests.formats.ck.kernels import Kernel, loaded, support
from tests.support import CORPUS, needs_corpus


@pytest.fixture
def single(tmp_path):
    with Kernel(tmp_path / "a.bc") as kernel:
        kernel.type_3(np.arange(5.0))
    return kernel.path


@pytest.fixture
def several(tmp_path, kernels):
    with loaded(*kernels), Kernel(tmp_path / "b.bc") as kernel:
        kernel.type_3(np.arange(5.0))
        kernel.type_3(np.arange(6.0), instrument=-7001, base="DEMO_BUS")
        kernel.type_3(np.arange(7.0), instrument=-82100, base="DEMO_MAST")
    return kernel.path


def test_each_instrument_is_a_history(several, kernels):
    histories = attitude.read_all(several, kernels=kernels)
    assert [(h.from_frame, h.to_frame, h.metadata["ck_instrument"]) for h in histories] == [
        ("J2000", "DEMO_BUS", -82000),
        ("DEMO_BUS", "DEMO_MAST", -7001),
        ("DEMO_MAST", "-82100", -82100),
    ]
    with pytest.raises(FormatError, match="several histories"):
        attitude.read(several, kernels=kernels)


@pytest.mark.parametrize("instrument", [-7001, "-7001", np.int32(-7001), "demo_mast "])
def test_instrument_by_id_or_name(several, kernels, instrument):
    assert len(attitude.read(several, kernels=kernels, instrument=instrument)) == 6


@pytest.mark.parametrize("instrument", [-5, "DEMO_MASS", 1.5, "x" * 99])
def test_a_wrong_instrument_lists_the_right_ones(several, kernels, instrument):
    with pytest.raises(FormatError, match=r"(?s)no instrument.*-82000 \(DEMO_BUS\).*-7001.*-82100"):
        attitude.read(several, kernels=kernels, instrument=instrument)


def test_frames_without_a_name_go_by_id_or_take_the_callers(several, kernels):
    options = {"kernels": kernels[:1], "instrument": -82100}
    history = attitude.read(several, **options)
    assert (history.from_frame, history.to_frame) == ("-82500", "-82100")
    named = attitude.read(several, **options, from_frame="MAST", to_frame="EYE")
    assert named == history.with_frames("MAST", "EYE")
    assert len(attitude.read(several, kernels=kernels, to_frame="DEMO_MAST")) == 6
    with pytest.raises(attitude.FrameError, match="names its own frames"):
        attitude.read(several, kernels=kernels, instrument=-7001, to_frame="EYE")


def test_a_missing_clock_is_named(single, kernels):
    with pytest.raises(FormatError, match=r"(?s)clock kernel \(SCLK\).*clock -82.*-82000.*J2000"):
        attitude.read(single, kernels=kernels[1:])


def test_a_clock_on_terrestrial_time_needs_leap_seconds(tmp_path, single):
    clock, leap_seconds, _ = support(tmp_path, system=2)
    with pytest.raises(FormatError, match=r"(?s)leap-second kernel \(LSK.*-82000"):
        attitude.read(single, kernels=clock)
    leap_seconds.write_text(leap_seconds.read_text().replace("1.657D-3", "1.6D-3"))
    with pytest.raises(FormatError, match="sets DELTET/K"):
        attitude.read(single, kernels=[clock, leap_seconds])


def test_a_clock_for_other_times_is_refused(tmp_path, single):
    with pytest.raises(FormatError, match="Give the clock kernel for these times"):
        attitude.read(single, kernels=support(tmp_path, [(2e6, 0.0, 1.0)]))


def test_attitude_beyond_the_clock_is_left_out(tmp_path, single):
    with pytest.warns(AttitudeWarning, match="beyond the ends of clock -82, in 1 interval"):
        history = attitude.read(single, kernels=support(tmp_path, [(1e6 + 384, 0.0, 1.0)]))
    assert history.times.as_et().tolist() == [0, 0.5, 1.5, 2.5]


@pytest.mark.filterwarnings("error")
def test_a_clock_that_is_set_back_matters_only_within_the_attitude(tmp_path, single):
    def kernels(tick):
        at = tick / 256
        return support(tmp_path, [(0, 0.0, 1.0), (tick, at, -1.0), (tick - 256, at + 1, 1.0)])

    assert attitude.read(single, kernels=kernels(1024)).times[0].as_et() == 1e6 / 256 + 2
    with pytest.warns(AttitudeWarning, match="set back in 1 place"):
        history = attitude.read(single, kernels=kernels(1e6 + 640))
    assert history.times[-1] - history.times[0] == 6


def test_meta_kernel_with_symbols_and_continued_paths(tmp_path, single, kernels):
    meta = tmp_path / ("a folder " * 20).strip() / "all.tm"
    meta.parent.mkdir()
    meta.write_text(
        f"KPL/MK\n\\begindata\nPATH_VALUES = ( '/nowhere', '{str(tmp_path)[:9]}+'\n"
        f"'{str(tmp_path)[9:]}' )\nPATH_SYMBOLS = ( 'K', 'KK' )\n"
        "KERNELS_TO_LOAD = ( '$KK/demo+'\n'.tsc', '$K/orbit.bsp' )\n"
        "\\begintext\nThe frames:\n\\begindata\nKERNELS_TO_LOAD += '../demo.tf'\n"
    )
    assert attitude.read(single, kernels=str(meta)) == attitude.read(single, kernels=kernels)
    kernels[0].unlink()
    with pytest.raises(FormatError, match="demo.tsc, which .*all.tm lists, is not found"):
        attitude.read(single, kernels=meta)
    meta.write_text("\\begindata\nKERNELS_TO_LOAD = 'all.tm'")
    with pytest.raises(FormatError, match="cannot list another"):
        attitude.read(single, kernels=meta)


def test_binary_kernels_in_the_list_are_passed_over(single, kernels):
    assert attitude.read(single, kernels=[single, *kernels]) == attitude.read(
        single, kernels=kernels
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_kernels_however_they_were_saved(single, kernels, encoding):
    expected = attitude.read(single, kernels=kernels)
    for path in kernels:
        text = path.read_text().replace("\n", "\nÉcrit à la main\n", 1).replace(" ", "\t")
        path.write_text(text.rstrip(), encoding, newline="\r\n")
    assert attitude.read(single, kernels=kernels) == expected


def assert_read_as_by_spice(path):
    ours, theirs = KernelFiles(path), LoadedKernels()
    with loaded(path):
        assert set(ours.own_names()) == set(theirs.own_names())
        for name in ours.own_names():
            assert ours.own(name) == theirs.own(name), name


def test_the_grammar_of_text_kernels(tmp_path):
    (tmp_path / "a.tk").write_text(
        "A = ignored \\begindata\n  \\begindata  \nA=1\nA+=( 2,3 ,, 4D2\n\n -.5e-1 )\n"
        "B+ = 'it''s (a) = b'\nC = ( @1972-JAN-1 @2017-06-21/17:09:38.25 )\nD = 1 2\nD = 3, 4\n"
        "E = ( 'x' 'y'\n\\begintext\nwords ( =\n\\begindata\n'z' )\n"
    )
    assert_read_as_by_spice(tmp_path / "a.tk")


@needs_corpus
def test_mission_text_kernels_are_read_as_spice_reads_them():
    paths = list(CORPUS.glob("ck/*/*.[tT]*"))
    assert paths
    for path in paths:
        assert_read_as_by_spice(path)


def spice_state():
    pool = LoadedKernels()
    files = [spice.kdata(i, "ALL")[0] for i in range(spice.ktotal("ALL"))]
    return files, {name: pool.own(name) for name in pool.own_names()}


def test_the_callers_kernels_serve_and_stay_as_they_were(tmp_path, single, kernels):
    expected = attitude.read(single, kernels=kernels)
    (tmp_path / "other").mkdir()
    other = support(tmp_path / "other", [(0, 5e6, 1.0)], system=2)
    with loaded(*other, single):
        spice.pdpool("MINE", [1.0, 2.0])
        before = spice_state()
        assert abs(attitude.read(single).times[0] - expected.times[0] - 4e6) < 0.01
        kernels[0].write_text(kernels[0].read_text().replace("SCLK01_TIME_SYSTEM", "UNUSED"))
        assert attitude.read(single, kernels=kernels) == expected
        with pytest.raises(FormatError):
            attitude.read(single, kernels=[*kernels, tmp_path / "absent.tls"])
        with pytest.warns(AttitudeWarning, match="another clock -82 loaded"):
            attitude.write(expected, tmp_path / "out.bc", instrument=-82000)
        assert spice_state() == before
        assert spice.ckgp(-82000, 1e6, 0, "J2000")[1] == 1e6


def test_a_line_end_closes_a_quotation_but_a_cut_does_not(tmp_path):
    (path := tmp_path / "a.tk").write_text("\\begindata\nA = 'open\nB = ( 'it''s so\n'b' )\n")
    assert_read_as_by_spice(path)
    path.write_text("\\begindata\nA = 'ope")
    with pytest.raises(FormatError, match="cut short"):
        KernelFiles(path)


def test_a_meta_kernel_may_list_a_kernel_without_data(tmp_path, single, kernels):
    (tmp_path / "soon.ti").write_text("KPL/IK\n\nThe field of view is yet to be measured.\n")
    meta = tmp_path / "all.tm"
    meta.write_text("\\begindata\nKERNELS_TO_LOAD = ( 'soon.ti' 'demo.tsc' 'demo.tf' )\n")
    assert attitude.read(single, kernels=meta) == attitude.read(single, kernels=kernels)


def test_a_folder_is_not_a_kernel(tmp_path, single):
    with pytest.raises(FormatError, match="is a folder. Name each kernel"):
        attitude.read(single, kernels=tmp_path)


@pytest.mark.filterwarnings("error")
def test_a_clock_whose_last_record_stops_it(tmp_path, single):
    kernels = support(tmp_path, [(0, 0.0, 1.0), (2e6, 2e6 / 256, 0.0)])
    with loaded(*kernels):
        assert attitude.read(single, kernels=kernels).times[0].as_et() == spice.sct2e(-82, 1e6)
    kernels = support(tmp_path, [(0, 0.0, 1.0), (1e6 + 512, 1e6 / 256 + 2, 0.0)])
    with pytest.warns(AttitudeWarning, match="beyond the ends"):
        history = attitude.read(single, kernels=kernels)
    assert history.times[-1] - history.times[0] == 2
