import pytest


@pytest.fixture
def files(tmp_path):
    """Write texts by name, and return the path of the first."""

    def files(texts):
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return tmp_path / next(iter(texts))

    return files
