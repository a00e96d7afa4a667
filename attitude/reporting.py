"""`report`: a history, its faults and its difference from a reference, as one page to send."""

from collections.abc import Sequence

from attitude import __version__
from attitude.advice import keyword
from attitude.analysis import CheckReport, check
from attitude.analysis.checking import require_history
from attitude.analysis.performance import THREE_SIGMA
from attitude.analysis.report.page import page
from attitude.errors import AttitudeError
from attitude.formats.output import replacing
from attitude.formats.streams import PathOrFile
from attitude.history import AttitudeHistory


def report(
    history: AttitudeHistory,
    path: PathOrFile,
    *,
    reference: AttitudeHistory | None = None,
    window: float | None = None,
    confidence: float = THREE_SIGMA,
    title: str | None = None,
    notes: Sequence[str] = (),
) -> CheckReport:
    """Write one HTML file that opens offline: the summary, the findings marked on plots of attitude
    and rate, and the body's axes in 3-D under a time slider. Needs the extra `report`.

    With `reference`, it also holds `compare(history, reference)`, its spectrum, and its pointing
    errors for `confidence` and a `window` in seconds; by default the power of ten that is 1% to
    10% of the time compared. `title` heads the page, and `notes` stand under the summary. Returns
    the result of `check`.

    >>> import io
    >>> turn = Rotation.about("Z", [0.0, 0.1, 0.2], from_frame="J2000", to_frame="BODY")
    >>> history = AttitudeHistory(Time.from_seconds([0, 1, 2]), turn)
    >>> report(history, io.BytesIO(), title="A short turn")
    <CheckReport: No findings in 3 samples>
    """
    require_history(history, "report")
    if reference is not None:
        require_history(reference, "report")
    elif window is not None or confidence != THREE_SIGMA:
        raise AttitudeError(
            keyword("confidence" if window is None else "window")
            + " is for the errors from a reference. Give one, or leave it out."
        )
    checked = check(history)
    text = page(
        history,
        checked,
        reference,
        title=title,
        notes=[notes] if isinstance(notes, str) else notes,
        window=window,
        confidence=confidence,
        version=__version__,
    )
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())
    return checked
