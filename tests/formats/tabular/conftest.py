from tests.formats.csv.conftest import read  # noqa: F401
