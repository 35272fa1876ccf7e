import pytest


@pytest.fixture
def suite(tmp_path):
    """Writes a suite file, and any other files beside it."""

    def write(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.py").write_text(content)
        (tmp_path / "suite.toml").write_text(text)
        return tmp_path / "suite.toml"

    return write
