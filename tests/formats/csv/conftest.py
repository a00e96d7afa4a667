import pytest

import attitude
from tests.support import FRAMES


@pytest.fixture
def read(tmp_path):
    """Read lines or text as a table, J2000 -> BODY."""

    def read(content, **options):
        text = content if isinstance(content, str) else "\n".join(content) + "\n"
        (tmp_path / "table.csv").write_bytes(text.encode())
        return attitude.read(tmp_path / "table.csv", **{**FRAMES, **options})

    return read
