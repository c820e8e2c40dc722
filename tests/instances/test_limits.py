"""Names that are too long, and a disk that is full."""

import errno
import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffopt
from tariffopt import InputError
from tariffopt.instances.files import MAX_NAME, check_lengths
from tariffopt.instances.meter.reader import read_meter
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.sheets import read_sheets
from tariffopt.instances.tariffs.reader import read_tariff
from tests.support import SITE

LONG = "x" * (MAX_NAME + 1)
TOO_LONG = r"'[x ,]{60}\.\.\.' is over 10,000 characters long.* Shorten it"


def meter(path):
    return read_meter(path, MeterSettings())


@given(
    st.integers(0, 3 * MAX_NAME), st.sampled_from([0, 1, 2, MAX_NAME, 3 * MAX_NAME]), st.booleans()
)
def test_the_limit_is_exact_wherever_a_name_stands(lines, excess, is_last):
    text = "\n" * lines + "x" * (MAX_NAME + excess) + ("" if is_last else ",y")
    if excess:
        with pytest.raises(InputError, match=rf"^a.csv, line {lines + 1}: {TOO_LONG}"):
            check_lengths("a.csv", text, "\n,")
    else:
        assert check_lengths("a.csv", text, "\n,") is None


@pytest.mark.parametrize(
    "name", ["x" * 15_000_000, f'"{"x " * 7_500_000}"'], ids=["bare", "quoted"]
)
def test_a_huge_name_in_a_dat_file(write, name):
    with pytest.raises(InputError, match=rf"site.dat, line 11: {TOO_LONG}"):
        tariffopt.load(write("site.dat", SITE.replace("feb 11", f"{name} 11")))


def test_a_name_at_the_limit_and_a_long_comment_are_read(write):
    text = f"# {LONG}\n" + SITE.replace("feb 11", f"{LONG[1:]} 11")
    assert tariffopt.load(write("site.dat", text)).month[4] == LONG[1:]


@pytest.mark.parametrize(
    ("name", "text", "read"),
    [
        ("load.csv", "time,kW\n2025-01-13 00:00,@\n2025-01-13 00:10,4\n", meter),
        ("use.csv", "household,month,kwh\n@,2025-01,500\n", read_sheets),
        ("mine.toml", 'format = 1\n"@" = 2\n', lambda path: read_tariff(str(path))),
    ],
)
def test_a_long_name_in_any_other_file(write, name, text, read):
    with pytest.raises(InputError, match=rf"{name}, line 2: .* is over 10,000 characters"):
        read(write(name, text.replace("@", LONG)))


def test_a_long_cell_that_holds_separators(write):
    with pytest.raises(InputError, match=rf"use.csv, row 2: {TOO_LONG}"):
        read_sheets(write("use.csv", f'household,kwh\n"{"x," * MAX_NAME}",500\n'))


@pytest.mark.parametrize("read", [meter, read_sheets])
def test_a_long_cell_in_a_workbook(tmp_path, read):
    book = openpyxl.Workbook()
    book.active.append(["time", LONG])
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=rf"book.xlsx, .*{TOO_LONG}"):
        read(tmp_path / "book.xlsx")


@pytest.mark.parametrize("name", ["more.csv", "more.tab", "more.json"])
def test_a_long_name_in_a_loaded_file(write, name):
    write(name, f"c\n{LONG}\n")
    with pytest.raises(InputError, match=rf"{name}, line 2: {TOO_LONG}"):
        tariffopt.load(write("site.dat", f"{SITE}load {name} : [c] budget;"))


@pytest.mark.parametrize("overrides", [{LONG: 1}, {"month": LONG}])
def test_a_long_name_in_an_override(write, overrides):
    with pytest.raises(InputError, match=rf"^setting .{{1,20}}{TOO_LONG}"):
        tariffopt.load(write("site.dat", SITE), overrides=overrides)


def test_a_tariffs_number_of_thousands_of_digits(write):
    with pytest.raises(InputError, match=r"mine.toml: this is not valid TOML"):
        read_tariff(str(write("mine.toml", "format = " + "9" * 5000)))


@pytest.fixture
def fill_the_disk(monkeypatch, tmp_path):
    """Once it is called, a file can be made but not written. Gives the temporary folder."""
    real_open = Path.open

    def open_full(path, mode="r", *args, **kwargs):
        if "w" not in mode:
            return real_open(path, mode, *args, **kwargs)
        real_open(path, mode).close()
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill():
        (folder := tmp_path / "temporary").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
        monkeypatch.setattr(Path, "open", open_full)
        return folder

    return fill


def test_saving_on_a_full_disk(write, cli, fill_the_disk, tmp_path):
    site, old = write("site.dat", SITE), write("old.dat", "old")
    temporary = fill_the_disk()
    run = cli("solve", site, "--save-dat", old)
    assert run.status == 2
    assert "old.dat: cannot be written: No space left on device. Free some space" in run.err
    assert old.read_text() == "old"
    assert set(tmp_path.rglob("*")) == {site, old, temporary}


def test_loading_a_table_on_a_full_disk(write, fill_the_disk):
    write("more.csv", "c,budget\npeak,1\n")
    site = write("site.dat", f"{SITE}load more.csv : [c] budget;")
    temporary = fill_the_disk()
    with pytest.raises(InputError, match=r"more.csv's copy in the temporary folder.*Free some"):
        tariffopt.load(site)
    assert not any(temporary.iterdir())
