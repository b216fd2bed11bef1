import pytest

from qbench.data.files.load import load_file


@pytest.fixture
def saved(tmp_path):
    """Save a frame as CSV, or lines of text, and load the file."""

    def load(content, **options):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content.to_csv(index=False)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return load_file(tmp_path / "data.csv", **options)

    return load
