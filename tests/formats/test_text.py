import gzip
import tracemalloc

import pytest

from attitude import AttitudeError, AttitudeWarning, FormatError, limits
from attitude.formats import Source

pytestmark = pytest.mark.filterwarnings("error")

TEXT = "Lage für März, 5°\n1,2,3\n\n4,5,6\n"


@pytest.fixture
def decode(tmp_path):
    def decode(data, encoding=None):
        (tmp_path / "a").write_bytes(data)
        return Source(tmp_path / "a", encoding).text

    return decode


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_however_it_was_saved(decode, encoding, line_end, pack):
    assert decode(pack(TEXT.replace("\n", line_end).encode(encoding))).data == TEXT.encode()


def test_a_legacy_code_page_is_never_guessed_in_silence(decode):
    with pytest.warns(AttitudeWarning, match="encoding="):
        assert decode(TEXT.encode("cp1252")).data == TEXT.encode()
    assert decode(TEXT.encode("cp437"), "cp437").data == TEXT.encode()
    declared = '<?xml version="1.0" encoding="KOI8-R"?><a>Союз</a>'
    assert decode(declared.encode("koi8-r")).data == declared.encode()
    assert decode(declared.encode()).data == declared.encode()


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (TEXT.encode("utf-16")[:-1], None, "cut or damaged"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-5], None, "cut short or damaged"),
        (b"1,2\n3,\0\0\0", None, "line 2: .*NUL"),
        (b"PK\x03\x04\x14\0\x06\0\xff", None, "is not text"),
        (b"abc", "klingon", "not a text encoding"),
        (b"abc", "zlib", "not a text encoding"),
        (b"abc", 8, "not a text encoding"),
    ],
)
def test_what_cannot_be_decoded(decode, data, encoding, message):
    with pytest.raises(FormatError, match=message):
        decode(data, encoding)


def test_a_damaged_gzip_byte_never_changes_the_text(decode):
    packed = gzip.compress(TEXT.encode() * 9)
    for position in range(2, len(packed)):
        damaged = bytearray(packed)
        damaged[position] ^= 0x10
        try:
            text = decode(damaged)
        except FormatError:
            continue
        assert text.data == TEXT.encode() * 9


def test_the_limit_on_lines(decode):
    with limits.override(line_length=5):
        assert decode(b"12345\n12345").data
        with pytest.raises(FormatError, match=r"line 2: .*line_length"):
            decode(b"12345\n123456\n1")


def test_a_gzip_bomb_is_refused_before_it_fills_memory(decode):
    gigabyte = gzip.compress(b"\n" * (4 << 20)) * 256
    tracemalloc.start()
    try:
        with limits.override(gzip_ratio=10), pytest.raises(FormatError, match="gzip_ratio"):
            decode(gigabyte)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()
    with limits.override(memory_bytes=2 << 20), pytest.raises(AttitudeError, match="memory_bytes"):
        decode(gigabyte)


def test_pieces_are_whole_lines_and_lose_nothing(decode):
    text = decode(b"one\ntwo\nthree\nfour")
    assert list(text.pieces(4, size=5)) == [(4, b"two\nthree\n"), (14, b"four")]
    assert text.line_of(14) == 4
