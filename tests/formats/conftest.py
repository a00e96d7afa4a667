import pytest

from attitude.formats import builtin, registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """The registry as a new process has it, with no plug-in loaded yet."""
    monkeypatch.setattr(registry, "_formats", {format.name: format for format in builtin.FORMATS})
    monkeypatch.setattr(registry, "_has_searched", False)
