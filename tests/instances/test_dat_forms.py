"""Every form of a `.dat` file gives the data that it gives in stock Pyomo, or is refused."""

import logging
import re
from contextlib import chdir

import pyomo.environ as pyo
import pytest
from hypothesis import given, note
from hypothesis import strategies as st
from pyomo.common.log import LoggingIntercept
from pyomo.dataportal import parse_datacmds

import tariffopt
from tariffopt.core.loading import load_with_data
from tariffopt.instances.dat.writer import format_dat
from tests.instances.dat_forms import Files, contents, declare

SETS = "set A := a b; set B := 1 2; set C := x y; param p := a 1 b 2;\n"
REFUSED_ON_PURPOSE = re.compile("is repeated|Pyomo drops|'namespace'")


def stock(*files):
    if parse_datacmds.dat_lexer:
        parse_datacmds.dat_lexer.begin("INITIAL")  # a failure leaves it in mid-statement
    data = pyo.DataPortal(model=(model := declare()))
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        for file in files:
            data.load(filename=str(file))
        return contents(model.create_instance(data))


def loaded(*files):
    """The model's data, which must also survive being saved."""
    model, data = load_with_data(files, declare(), {})
    saved = files[0].with_name("saved.dat")
    saved.write_text(format_dat(model, data.in_full(model)), encoding="utf-8")
    assert stock(saved) == contents(tariffopt.load(saved, model=declare())) == contents(model)
    return contents(model)


@given(st.randoms(use_true_random=True))
def test_any_form_gives_the_data_of_stock_pyomo_or_is_refused(tmp_path_factory, random):
    files, folder = Files(random), tmp_path_factory.mktemp("forms")
    for name, text in files.texts.items():
        note(f"{name}:\n{text}")
        (folder / name).write_bytes(text.encode())
    paths = [folder / name for name in files.given]
    try:
        with chdir(folder):  # where Pyomo looks for the files that a file names
            expected = stock(*paths)
    except (LookupError, OSError, RuntimeError, ValueError):
        expected = None
    try:
        found = loaded(*paths)
    except tariffopt.InputError as error:
        assert expected is None or REFUSED_ON_PURPOSE.search(str(error))  # noqa: PT017
    else:
        assert expected in (None, found)


@pytest.mark.parametrize(
    "cells",
    [
        "(tr): a b := 1 5 6 2 7 .",
        "(tr) a b := 1 5 6 2 7 .",
        ": 1 2 := a 5 7 b 6 .",
        ":= [*,1] a 5 b 6 [a,*] 2 7",
        ":= (*,1) a 5 b 6 (a,*) 2 7",
    ],
)
def test_a_default_holds_in_every_form(write, cells):
    cost = loaded(write("a.dat", f"{SETS}param cost default 100 {cells};"))["cost"]
    assert cost == {("a", 1): 5, ("b", 1): 6, ("a", 2): 7, ("b", 2): 100}


@pytest.mark.parametrize("ending", [";", ":= ;", ":= b x;"])
def test_a_default_in_quotes(write, ending):
    found = loaded(write("a.dat", f"{SETS}param label default 'it''s: late' {ending}"))
    assert found["label"]["a"] == "it's: late"


def test_a_default_in_a_loaded_dat_file(write):
    write("b.dat", "param q default 4 := a 1;")
    assert loaded(write("a.dat", f"{SETS}load b.dat : q;"))["q"] == {"a": 1, "b": 4}


@pytest.mark.parametrize("head", ["cost (tr) default 1: a b", "q a 1", "default 1: q"])
def test_a_word_out_of_place_before_the_values(write, head):
    with pytest.raises(tariffopt.InputError, match=r"a.dat, line 2"):
        loaded(write("a.dat", f"{SETS}param {head} := b 5 6;"))


@pytest.mark.parametrize("again", ["include b.dat;", "load b.csv : [i] q;"])
def test_entries_that_pyomo_would_wipe_are_refused(write, again):
    write("b.dat", "param q := b 2;")
    write("b.csv", "i,q\nb,2\n")
    with pytest.raises(tariffopt.InputError, match=r"Pyomo drops q\[a\] \(.*a.dat, line 2\)"):
        loaded(write("a.dat", f"{SETS}param q := a 1;\n{again}"))
    assert loaded(write("a.dat", f"{SETS}{again}\nparam q := a 1;"))["q"] == {"a": 1, "b": 2}
    files = write("a.dat", f"{SETS}param q := a 1;"), write("c.dat", again)
    assert loaded(*files)["q"] == {"a": 1, "b": 2}


def test_a_member_that_returns_has_its_entries_again(write):
    texts = f"{SETS}param q := a 3 b 4;", "set A := a;", "set A := b a;"
    files = [write(f"{k}.dat", text) for k, text in enumerate(texts)]
    assert loaded(*files[:2])["q"] == {"a": 3}
    assert loaded(*files)["q"] == {"a": 3, "b": 4}


@pytest.mark.parametrize(
    ("change", "left"),
    [
        ("set C := x;", {("a", "y", "x"): 5, ("b", "x", "x"): 0}),
        ("set PAIRS := a y;", {("a", "y", "x"): 5, ("a", "y", "y"): 0}),
    ],
)
def test_a_set_that_loses_members_beside_a_set_of_pairs(write, change, left):
    first = write("a.dat", f"{SETS}set PAIRS := (a,y) (b,x); param timed := a y x 5 b x y 6;")
    assert loaded(first, write("b.dat", change))["timed"] == left


def test_pairs_in_a_set_that_states_no_dimension(write):
    text = f"{SETS}set LOOSE := (a,*) 1 2 (b,*) 1; table loose(i,j) : i j loose := b 1 5;"
    assert loaded(write("a.dat", text))["loose"] == {("a", 1): 0, ("a", 2): 0, ("b", 1): 5}


def test_indexed_sets_are_saved(write):
    text = """set A := a "007"; param p := a 1; set GROUP[a] := 1 2; set GROUP['"007"'] := 3;"""
    assert loaded(write("a.dat", text))["GROUP"] == {"a": [1, 2], "007": [3]}


def test_a_default_for_endless_entries_is_not_dropped_in_saving(write):
    model = pyo.AbstractModel()
    model.bonus = pyo.Param(pyo.Integers, default=0)
    built, data = load_with_data([write("a.dat", "param bonus default 5 := 1 2;")], model, {})
    assert (built.bonus[1], built.bonus[9]) == (2, 5)
    with pytest.raises(tariffopt.InputError, match=r"line 1: the default of bonus"):
        data.in_full(built)


def test_a_column_that_a_loaded_table_lacks_prints_nothing(write, capsys):
    write("b.csv", "i,r\na,2\n")
    with pytest.raises(tariffopt.InputError, match=r"line 2: b.csv cannot be loaded"):
        loaded(write("a.dat", f"{SETS}load b.csv : [i] q;"))
    assert capsys.readouterr() == ("", "")
