"""Every error of a model is told in one run, and nothing that only follows from one."""

import csv
import itertools

import openpyxl
import pytest

import scaa
from scaa.cli.main import main
from scaa.io.tables.reading import read_by_age, read_series


class Copy:
    """A shipped model to spoil. Rows and columns are numbered as in a spreadsheet."""

    def __init__(self, name, folder):
        self.path = scaa.init(name, folder)
        self.data = folder / "data"

    def rows(self, name):
        return list(csv.reader((self.data / name).read_text("utf-8").splitlines()))

    def cell(self, name, row, column, text):
        rows = self.rows(name)
        if column:
            rows[row - 1][column - 1] = text
        else:
            del rows[row - 1]
        (self.data / name).write_text("".join(",".join(each) + "\n" for each in rows), "utf-8")

    def text(self, old, new):
        text = self.path.read_text("utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new, 1), "utf-8")

    def remove(self, name):
        (self.data / name).unlink()


def told(function, *arguments, **named):
    with pytest.raises(scaa.InputError) as raised:
        function(*arguments, **named)
    assert type(raised.value) is scaa.InputError
    assert all(message in str(raised.value) for message in raised.value.messages)
    return raised.value.messages


def assert_each_once(messages, expected):
    assert [sum(words in each for each in messages) for words in expected] == [1] * len(expected)
    assert len(messages) == len(expected), messages


# Words of the error -> the slip in wiim. They come from every stage, and none hides another.
SLIPS = {
    "no setting 'biology.spawning_tme'": ("text", "spawning_time", "spawning_tme"),
    "no setting 'surveys.lwap.selectivity.slop'": ("text", "6\ninfl", "6\nslop = 1\ninfl"),
    "no setting 'surveys.lwap.selectivity.zzz'": ("text", "reference =", "zzz = 'a'\nreference ="),
    "no setting 'fleets.recreational.composition.n'": ("text", "sample_size = 25", "n = 25"),
    "advice.target_mortality = 40": ("text", "target_mortality = 0.40", "target_mortality = 40"),
    "released and release_mortality go together": ("text", "release_mortality = 0.45", ""),
    "wiim_recreational.csv, row 4, column B": ("cell", "wiim_recreational.csv", 4, 2, "x"),
    "wiim_weight_kg.csv, row 3, column D": ("cell", "wiim_weight_kg.csv", 3, 4, "1o5"),
    "wiim_weight_kg.csv, row 5, column E": ("cell", "wiim_weight_kg.csv", 5, 5, "-2"),
    "(biology.weight, 1991), column of age 2": ("cell", "wiim_weight_kg.csv", 7, 3, ""),
    "(biology.weight) has no row for 2017": ("cell", "wiim_weight_kg.csv", 33, 0, ""),
    "sample_size.csv, row 3, column B": ("cell", "wiim_survey_sample_size.csv", 3, 2, "?"),
    "wiim_lamprey_mortality.csv does not exist": ("remove", "wiim_lamprey_mortality.csv"),
    "wiim_maturity_ogives.csv, row 3": ("cell", "wiim_maturity_ogives.csv", 3, 3, ""),
    "stocked_yearlings.csv, row 9, column C": ("cell", "stocked_yearlings.csv", 9, 3, "-"),
    "fingerlings table has a blank": ("cell", "stocked_fingerlings.csv", 9, 3, ""),
    "Site MM2 is to use 'MM33'": ("text", 'MM2 = "MM3"', 'MM2 = "MM33"'),
    "has the gear 'small_mesh'": ("text", "{ small_mesh =", "{ large_mesh ="),
    "report.ages: age 31": ("text", "ages = [6, 11]", "ages = [6, 31]"),
    "mortality.natural.age_2 is -1": ("text", "from_age = 2,", "from_age = 2, start = -1,"),
    "fleets.commercial.intensity is -0.02": ("text", "start = 0.02", "start = -0.02"),
    "an SD above zero is needed": ("cell", "wiim_survey_index.csv", 5, 3, ""),
    "recreational.weight) has ages": ("cell", "recreational_weight_kg.csv", 5, 0, ""),
    "wild fish are not stocked": ("cell", "stocked_by_strain.csv", 1, 2, "Wild"),
}  # fmt: skip


def spoilt(folder, chosen=SLIPS):
    model = Copy("wiim", folder)
    for words in chosen:
        getattr(model, SLIPS[words][0])(*SLIPS[words][1:])
    return model


def test_slips_of_every_stage_are_told_together(tmp_path):
    assert_each_once(told(scaa.load, spoilt(tmp_path / "model").path), SLIPS)


@pytest.mark.parametrize("first", range(4))
def test_a_few_of_them_give_no_other_error(tmp_path, first):
    chosen = list(SLIPS)[first::4]
    assert_each_once(told(scaa.check, spoilt(tmp_path / "model", chosen).path), chosen)


@pytest.mark.slow
def test_every_command_gives_the_same_list(tmp_path, capsys):
    path = spoilt(tmp_path / "model").path
    messages, out = told(scaa.fit, path), ["--out", str(tmp_path / "out")]
    assert messages == told(scaa.assess, path, out=tmp_path / "out")
    for command, *options in (["check"], ["fit", *out], ["assess", *out]):
        with pytest.raises(SystemExit) as stop:
            main([command, str(path), *options])
        printed = capsys.readouterr().err
        assert stop.value.code == 2 and all(each in printed for each in messages)


def test_the_same_slip_on_three_sheets(tmp_path):
    model, book = Copy("superior", tmp_path / "model"), openpyxl.Workbook()
    names = ["commercial_ages", "spring_ages", "summer_ages"]
    for name in names:
        sheet = book.create_sheet(name)
        for row in model.rows(f"{name}.csv"):
            sheet.append(row)
        sheet["C5"] = "n.d."
        model.text(f'"{name}.csv"', f'"unit.xlsx!{name}"')
    book.save(model.data / "unit.xlsx")
    expected = [f"unit.xlsx!{name}, row 5, column C" for name in names]
    assert_each_once(told(scaa.load, model.path), expected)


def test_changed_settings_are_told_with_those_of_the_file(tmp_path):
    model = spoilt(tmp_path / "model", list(SLIPS)[:1])
    model.remove("wiim_lamprey_mortality.csv")  # which a change replaces
    changes = {"mortality.lamprey": 0, "fleets.comercial.effort": 1, "surveys.lwap.timing": 7}
    expected = ["spawning_tme", "no 'comercial' in fleets", "changed settings: surveys.lwap.timing"]
    assert_each_once(told(scaa.load, model.path, settings=changes), expected)


def test_errors_of_the_parameters_alone_come_together():
    paths = ["fleets.commercial.intensity", "surveys.lwap.catchability", "recruitment.wild.level"]
    spec = scaa.load("wiim").with_settings({f"{path}.start": -1 for path in paths})
    assert_each_once(told(scaa.fit, spec), paths)


def test_one_cause_is_one_error(tmp_path):
    model = Copy("superior", tmp_path / "model")
    model.cell("commercial.csv", 4, 1, "19x7")  # several settings name each of these files
    model.cell("ageing_scales.csv", 4, 0, "")
    assert_each_once(told(scaa.load, model.path), ["'19x7'", "has true ages 3-4, 6-15"])
    assert_each_once(told(scaa.load, model.path, data=tmp_path), ["nor does any other"])
    model = Copy("wiim", tmp_path / "other")
    model.text("last_year = 2017", "last_year = 1917")
    assert_each_once(told(scaa.load, model.path), ["first_year to last_year"])


def test_a_table_of_the_advice_does_not_stop_a_fit_but_check_names_it(tmp_path):
    chosen = list(SLIPS)[-2:]
    found = scaa.check(spoilt(tmp_path / "model", chosen).path).findings
    assert_each_once([each.message for each in found if each.code == "refused_after_fit"], chosen)


def test_a_table_lists_ten_cells_and_counts_the_rest(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("year,1,2\n" + "".join(f"{year},x,y\n" for year in range(1990, 2010)))
    cells = itertools.product(range(2, 7), "BC")
    expected = [f"row {row}, column {column}" for row, column in cells]
    assert_each_once(told(read_by_age, path), [*expected, "30 more cells"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,n\n19x0,1\n1991,?\n1991,2\n19920,3\n", ["'19x0'", "'?'", "repeated", "'19920'"]),
        ("year,n\n1990,1,500\n1991,x\n1992,2,500\n1993,1\n", ["row 2", "row 3", "row 4"]),
        ("year;n\n1990;0,5\n1991;1.5\n1992;2,5\n1993;3,5\n1994;4.5\n", ["'1.5'", "'4.5'"]),
        ("year;n\n1990;1.234\n1991;2.345\n1992;x\n", ["ambiguous", "'x'"]),
        ("year,n,\n1990,1,2\n1991,x,2\n1992,1,2\n", ["no header", "'x'"]),
    ],
)
def test_the_slips_of_one_table(tmp_path, text, expected):
    (tmp_path / "table.csv").write_text(text)
    assert_each_once(told(read_series, tmp_path / "table.csv"), expected)
