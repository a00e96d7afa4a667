"""Files that state their conventions, joined end to end or cut while being written."""

import warnings

import numpy as np
import pytest

import attitude
from attitude import AttitudeWarning, FormatError
from tests.support import coning_history

pytestmark = pytest.mark.filterwarnings("error")


def texts(path):
    for first in (0, 100):
        with warnings.catch_warnings(action="ignore"):
            attitude.write(coning_history(first + np.arange(5.0), since="2024-03-01"), path)
        yield path.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.aem", "a.a"])
def test_both_files_are_read_and_the_time_between_is_a_gap(tmp_path, name, encoding):
    path = tmp_path / name
    path.write_bytes(b"".join(text.encode(encoding) for text in texts(path)))
    histories = attitude.read_all(path)
    assert sum(map(len, histories)) == 10
    assert not any(history.covers("2024-03-01T00:00:50") for history in histories)


@pytest.mark.parametrize("name", ["a.yaml", "a.xml"])
def test_a_second_document_is_refused(tmp_path, name):
    path = tmp_path / name
    path.write_text("".join(texts(path)))
    with pytest.raises(FormatError):
        attitude.read_all(path)


def test_what_follows_the_end_of_an_stk_file_is_not_lost_in_silence(tmp_path):
    first, second = texts(path := tmp_path / "a.a")
    for rest in ("".join(second.splitlines(keepends=True)[-4:]), second[:20]):
        path.write_text(first + rest)
        with pytest.warns(AttitudeWarning, match="follow END Attitude"):
            assert len(attitude.read(path)) == 5


def test_a_second_apm_that_stops_before_its_attitude_is_noticed(tmp_path):
    first, second = texts(path := tmp_path / "a.apm")
    path.write_text(first + second[: second.index("QUAT_START")])
    with pytest.warns(AttitudeWarning, match="1 APM: it holds no attitude"):
        assert len(attitude.read(path)) == 1
