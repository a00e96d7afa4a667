import json

import pytest

import attitude
from attitude import AttitudeWarning
from tests.formats.csv.motion import (
    LAST,
)
from tests.support import CORPUS, FRAMES, needs_corpus, worst

pytestmark = pytest.mark.filterwarnings("error")

TABLES = CORPUS / "tables"


@needs_corpus
@pytest.mark.parametrize("reference", sorted(TABLES.glob("*.expected.json")), ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore::attitude.AttitudeWarning")
def test_missions_tables_give_their_expected_values(reference):
    expected = json.loads(reference.read_text())
    history = attitude.read(str(reference).removesuffix(".expected.json"), **expected["options"])
    assert len(history) == expected["n"]
    for probe in expected["probes"]:
        i = probe["index"]
        assert abs(history.times[i] - history.times[0] - probe["seconds"]) < 1e-6
        assert worst(history.rotations[i].as_matrix(), probe["matrix"]) < 1e-12
        if probe["rate_in_to"] is not None:
            assert worst(history.angular_velocity(frame="to")[i], probe["rate_in_to"]) < 1e-12


@needs_corpus
def test_tess_with_its_reduced_julian_dates_fill_row_and_gap():
    options = {**FRAMES, **LAST, "time_format": "jd", "epoch": 2457000, "on_bad": "drop"}
    with pytest.warns(AttitudeWarning, match="1 bad row|1 gap"):
        history = attitude.read(TABLES / "tess_s001_c4_ffi.csv", **options)
    assert (len(history), len(history.intervals)) == (1281, 2)
    assert history.times[0].as_iso().startswith("2018-07-25T19:45:50.9229")
