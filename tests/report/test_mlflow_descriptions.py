"""A page's description stays within MLflow's limit, and leaves nothing out."""

from xml.etree import ElementTree

from mlflow.utils.validation import MAX_TAG_VAL_LENGTH

from qbench._report import escaping
from qbench._report.mlflow_descriptions import LEFT_OUT, parent_note, table_note
from qbench._report.stored_tables import stored_tables
from qbench._report.table_views import result_grids
from qbench._report.text_table import TextTable
from qbench._tracking.mlflow_run import Published
from tests.helpers.folders import RESULTS

PLACE = Published("0" * 32, "1")


def test_every_committed_table_fits_with_all_its_titles(tmp_path):
    for table in stored_tables(RESULTS):
        note = table_note(table.summary, PLACE, [PLACE], artifacts=tmp_path)
        assert len(note) <= MAX_TAG_VAL_LENGTH
        assert LEFT_OUT not in note, table.folder
        assert all(escaping.markdown(grid.title) in note for grid in result_grids(table.summary))


def test_a_long_grid_is_a_picture_in_which_the_users_text_stays_text(tmp_path):
    grid = TextTable("", ["Run", "rmse"], [[f"<b>{number}</b> & co", "1"] for number in range(1000)])
    assert "page/grid-1.svg" in parent_note(PLACE, [grid], [], [PLACE], artifacts=tmp_path)
    drawn = [text.text for text in ElementTree.parse(tmp_path / "page/grid-1.svg").iterfind("{*}text")]
    assert drawn == [text for row in (grid.header, *grid.rows) for text in row]
    assert parent_note(None, [grid], [], []).endswith(LEFT_OUT)
