"""Counts, quotations and lists in messages."""

from qbench.system._wording import counted, listed, quoted


def test_only_a_count_of_one_is_singular():
    assert [counted(count, "row") for count in (0, 1, 1200)] == ["0 rows", "1 row", "1,200 rows"]


def test_a_quotation_is_short_and_holds_no_control_character():
    assert quoted("a\x1bbcd", longest=3) == r"'a\x1bb...'"


def test_a_long_list_counts_the_names_that_it_leaves_out():
    assert listed(["a", 2], most=2) == "'a', '2'"
    assert listed(list("abcde"), most=2) == "'a', 'b' and 3 more"
