import pytest

from attitude import AttitudeError, AttitudeWarning, FormatError
from attitude.advice import Keyword, keyword, parts_of
from attitude.formats.diagnostics import WarningTally, cut_number, is_uncut, located


def raised(error, *position, **options):
    with pytest.raises(FormatError) as caught, located(*position, **options):
        raise error
    return caught.value


def test_an_error_goes_to_its_row_or_else_to_the_position():
    assert raised(AttitudeError("bad", index=1), 3, rows=[10, 20]).line == 20
    assert raised(AttitudeError("bad"), 3, rows=[10, 20]).line == 3
    assert raised(FormatError("bad", line=7), 3).line == 7
    assert str(raised(AttitudeError("bad", index=0), rows=[5], noun="row")) == "at row 5: bad"


def test_a_located_error_keeps_its_advice():
    error = raised(AttitudeError("Give " + keyword("epoch")), 3, prefix="TimeFormat")
    assert str(error) == "line 3: TimeFormat: Give epoch="
    assert Keyword("epoch", ()) in parts_of(error.reason)


def test_each_kind_of_warning_is_given_once_with_its_count():
    tally = WarningTally()
    for count in (2, 0, 1):
        tally.add("record", "dropped.", count)
    tally.add("segment", "never seen.", 0)
    with pytest.warns(AttitudeWarning) as caught:
        tally.issue("a.aem")
    assert [str(warning.message) for warning in caught] == ["a.aem, 3 records: dropped."]


def test_a_short_last_number_is_certainly_cut_only_among_padded_ones():
    padded, shortest = ["0.12340", "0.56781"], ["0.12345", "0.56781"]
    assert "is cut short" in cut_number("0.12", padded, padded)
    assert cut_number("-0.12345", padded, padded) is None
    with pytest.warns(AttitudeWarning, match="may be cut short"):
        assert cut_number("0.12", shortest, shortest) is None


def test_only_the_layout_of_those_above_shows_a_number_to_be_uncut():
    assert is_uncut("-10.25", ["0.50", "1.75"])
    assert not is_uncut("10.2", ["0.50", "1.75"])
    assert not is_uncut("1", ["10", "12"])
    assert not is_uncut("1.5", [])
