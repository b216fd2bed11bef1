"""A config's keys are declared once, checked by their rules, and can still be read as a mapping."""

import pickle
from dataclasses import dataclass, replace

import pytest

from qbench.config import compose, rules
from qbench.config.rules import check_keys, count, each, key, one_of, optional
from qbench.config.schema import RunConfig
from qbench.config.section import Section
from qbench.errors import UserError


@dataclass(frozen=True, kw_only=True)
class Inner(Section):
    IF_MISSING = "Give it one."
    size: int = key(count(1, 10))
    target: str = key(rules.dotted_path, "a.b", written="_target_")


@dataclass(frozen=True, kw_only=True)
class Outer(Section):
    inner: Inner = key(Inner)
    names: tuple[str, ...] | None = key(optional(rules.columns), None)


def test_a_section_gives_back_what_it_was_made_from_with_the_defaults():
    section = Outer.of({"inner": {"size": 3, "extra": [1]}, "names": ["a", "b"]})
    expected = {"inner": {"size": 3, "_target_": "a.b", "extra": [1]}, "names": ["a", "b"]}
    assert dict(section) == section.as_dict() == expected
    assert (section.names, section.inner.target, dict(section.inner.options)) == (("a", "b"), "a.b", {"extra": [1]})
    assert Outer.of(section) is section
    assert replace(section, names=None)["names"] is None


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({}, "inner is missing."),
        ({"inner": {}}, "inner.size is missing. Give it one."),
        ({"inner": 3}, "inner is a group of keys, not 3. Set one such as inner.size=..."),
        ({"inner": {"size": 1, "_target_": 3}}, "inner._target_ must be a dotted path such as module.name, not 3."),
    ],
)
def test_a_refusal_names_the_key_by_its_whole_path(written, message):
    with pytest.raises(UserError) as refusal:
        Outer.of(written)
    assert str(refusal.value) == message


@pytest.mark.parametrize(
    ("rule", "allowed", "refused", "message"),
    [
        (count(), 1, True, "k must be a whole number of at least 1, not True."),
        (one_of("a", "b"), "a", "c", "Unknown k 'c'. Known: a, b."),
        (optional(rules.flag), None, "no", "k must be true or false, not 'no'."),
        (each(rules.label), {"a": 2020}, {"a": None}, "k.a must be a name, not None."),
        (rules.columns, ["a", 2], [["a"]], "k must be a column's name or a list of them, not [['a']]."),
        (rules.size, 0.5, 1.0, "k must be a share below 1 or a whole number of rows, not 1.0."),
        (rules.search_entry, [1, 2], {"low": 2, "high": 1}, "k.low=2 is above k.high=1."),
    ],
)
def test_a_rule_says_what_it_allows(rule, allowed, refused, message):
    rule("k", allowed)
    with pytest.raises(UserError) as refusal:
        rule("k", refused)
    assert str(refusal.value) == message


def test_a_runs_config_survives_pickling_and_checks_new_values():
    config = RunConfig.of(compose(["model=mlp"]))
    assert pickle.loads(pickle.dumps(config)) == config
    assert config.with_values({"dataset.lookback": 3}).dataset.lookback == 3
    with pytest.raises(UserError, match=r"dataset\.lookback must be a whole number"):
        config.with_values({"dataset.lookback": 0})


def test_a_config_that_is_already_built_is_checked_by_the_same_rules():
    @dataclass
    class Row:
        name: str
        margin: float = key(rules.number(), 0.1, called="the margin of {name!r} in {table}")

    check_keys(Row("{a}"), table="t")
    with pytest.raises(UserError, match=r"^the margin of '\{a\}' in t must be a number from 0 to inf, not -1\.$"):
        check_keys(Row("{a}", margin=-1), table="t")
