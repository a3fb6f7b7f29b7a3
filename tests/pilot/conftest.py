import pytest

from medreport.data.files import formats


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares a test the start of a process for each file. test_files.py does without it."""
    monkeypatch.setattr(
        formats, "_read_apart", lambda read, _kind, content, request: read(content, request)
    )
