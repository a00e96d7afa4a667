"""A sound file of another kind is named for what it is."""

import io
import tarfile
import zipfile

import pytest
from click.testing import CliRunner

import attitude
from attitude import FormatError
from attitude.cli import main
from attitude.formats import Format, Source, register_format, unregister_format
from tests.support import FRAMES, SAMPLE_DATA, coning_history


def archive(kind):
    stream = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as file:
            file.write(SAMPLE_DATA / "spinner.aem", "spinner.aem")
    else:
        with tarfile.open(fileobj=stream, mode=kind) as file:
            file.add(SAMPLE_DATA / "spinner.aem", "spinner.aem")
    return stream.getvalue()


ORBIT = b"".join(b"2024-03-01T00:00:0%d 7000.1 1.5 2.5 0.1 7.5 0.2\n" % i for i in range(5))
FILES = {
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n",
    "PDF": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n",
    "web page": b"\n<!DOCTYPE html>\n<html><body>404 Not Found</body></html>",
    "zip archive": archive("zip"),
    "tar archive": archive("w:gz"),
    "PNG": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "JSON": b'{"rows": [\n[0, 0, 0, 0, 1],\n[1, 0, 0, 0, 1]\n]}\n',
    "XML, but not": '<?xml version="1.0"?>\n<kml><name>a</name></kml>'.encode("utf-16"),
    "CCSDS OEM": b"CCSDS_OEM_VERS = 2.0\nMETA_START\nMETA_STOP\n" + ORBIT,
    "CCSDS OPM": b'<?xml version="1.0"?>\n<!-- a -->\n<opm id="CCSDS_OPM_VERS"></opm>',
    "STK ephemeris": b"stk.v.11.0\nBEGIN Ephemeris\n" + ORBIT + b"END Ephemeris\n",
}
KERNELS = {
    "SPK": b"DAF/SPK " + bytes(1016),
    "PCK": b"DAF/PCK " + bytes(1016),
    "clock kernel": b"A clock.\n\\begindata\nSCLK_DATA_TYPE_82 = ( 1 )\n",
    "leap-second kernel": b"KPL/LSK\n\\begindata\nDELTET/K = 1.657D-3\n",
}


@pytest.mark.parametrize("name", FILES | KERNELS)
def test_it_is_named_under_any_suffix(tmp_path, name):
    for suffix in ("", ".csv", ".xml", ".yaml", ".h5", ".bc", ".a"):
        (path := tmp_path / f"file{suffix}").write_bytes((FILES | KERNELS)[name])
        for read in (attitude.read, attitude.read_graph):
            with pytest.raises(FormatError) as caught:
                read(path)
            assert name in caught.value.reason
            assert caught.value.path == path


@pytest.mark.parametrize("name", FILES)
def test_it_is_named_among_the_kernels(tmp_path, name):
    attitude.write(coning_history([0, 1], rates=True, since="2024-03-01"), tmp_path / "a.bc")
    (tmp_path / "clock.tsc").write_bytes(FILES[name])
    with pytest.raises(FormatError, match=f"clock.tsc: the file is .*{name}"):
        attitude.read(tmp_path / "a.bc", kernels=tmp_path / "clock.tsc")


@pytest.mark.parametrize("claim", [{"suffixes": ".log"}, {"signature": b"%PDF"}])
def test_a_registered_format_comes_first(tmp_path, claim):
    history = coning_history([0, 1])
    (tmp_path / "a.log").write_bytes(FILES["PDF"])
    register_format(Format("odd", read=lambda source: history, **claim))
    try:
        assert attitude.read(tmp_path / "a.log") == history
    finally:
        unregister_format("odd")


@pytest.mark.parametrize(
    ("above", "below"), [("<html><pre>", "</pre></html>"), ('{"craft": "A"}', ""), ("<Export>", "")]
)
def test_rows_below_markup_are_still_a_table(tmp_path, above, below):
    (tmp_path / "a.txt").write_text(f"{above}\nt,qx,qy,qz,qw\n0,0,0,0,1\n1,0,0,0,1\n{below}\n")
    options = {"style": "engineering", "time_format": "elapsed", **FRAMES}
    assert len(attitude.read(tmp_path / "a.txt", **options)) == 2


def test_advice_on_memory_fits_the_format(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    def advice(name):
        return CliRunner().invoke(main, ["check", str(SAMPLE_DATA / name)]).output

    monkeypatch.setattr(Source, "text", property(exhausted))
    monkeypatch.setattr("h5py.File", exhausted)
    assert "read whole. Split it" in advice("spinner.aem")
    assert "--start" not in advice("telemetry.csv")
    assert "--start and --stop" in advice("gap.h5")
