"""Folders of Lowestoft files with SAM's model.cfg, on a small simulated stock."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import scaa
from benchmarks.lowestoft import rows, simulate, write
from scaa.inputs.reading import read_inputs
from scaa.problem.assembly import build_problem
from scaa.studies.hindcast import withheld
from scaa.studies.retro import peeled_spec

STOCK = simulate(12, 6)
CATCH, SPRING = "fleets.catch.at_age", "surveys.spring.at_age"
NONE = "-1 -1 -1 -1 -1 -1\n"
INDEX = "eggs\n1980 1982\n1 1 0.2 0.4\n-1 -1\n2 10\n1 -1\n1 7\n"


@pytest.fixture
def folder(tmp_path):
    return write(STOCK, tmp_path / "stock")


def edit(path, change):
    path.write_bytes(change(path.read_text(encoding="utf-8")).encode())


def with_line(number, change):
    def changed(text):
        lines = text.split("\n")
        lines[number - 1] = change(lines[number - 1]) if callable(change) else change
        return "\n".join(lines)

    return changed


def configure(folder, **settings):
    text = "".join(f"${key}\n# a remark\n{value}\n" for key, value in settings.items())
    (folder / "model.cfg").write_text(text, encoding="utf-8")


def numbers(spec):
    problem = build_problem(spec)
    return problem.parameters.names, problem.data.tolist()


def test_the_tables_reach_the_model(folder):
    spec = scaa.load(folder)
    inputs = read_inputs(spec)
    assert (spec.years, spec.ages) == (range(1971, 1983), range(1, 7))
    np.testing.assert_array_equal(inputs.at_age[CATCH].observed, STOCK.catch)
    np.testing.assert_array_equal(inputs.at_age[SPRING].observed[:, :4], STOCK.indices[0])
    np.testing.assert_array_equal(inputs.biology.spawning_weight, STOCK.weight)
    assert spec.settings.report.ages == (3, 4)
    assert spec.settings.surveys["autumn"].timing == 0.625
    assert dict(scaa.check(spec).data[["name", "n"]].values)[SPRING] == 12


SAVED = {
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "a code page": lambda text: text.replace("Simulated", "Tromsø").encode("cp1252"),
    "tabs, from Excel": lambda text: text.replace(" ", "\t").replace("\n", "\t\t\n").encode(),
    "quoted lines": lambda text: re.sub(r"(?m)^.+$", r'"\g<0> "', text.replace('"', '""')).encode(),
    "indented": lambda text: text.replace("\n", "\n  ").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "remarks after rows": lambda text: re.sub(r"(?m)(?<=\d)$", " # checked", text).encode(),
    "remarks on lines": lambda text: re.sub(r"(?<=\d)\n", "\n# checked\n", text).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_are_read_however_they_were_saved(folder, way):
    expected = numbers(scaa.load(folder))
    for path in list(folder.iterdir()):
        path.write_bytes(SAVED[way](path.read_text(encoding="utf-8")))
    assert numbers(scaa.load(folder)) == expected


def test_names_in_any_case_and_the_folders_of_stockassessment_org(folder):
    expected = numbers(scaa.load(folder))
    for path in list(folder.iterdir()):
        part = folder / ("conf" if path.suffix == ".cfg" else "data")
        part.mkdir(exist_ok=True)
        if path.suffix == ".dat":
            edit(path, lambda text: text.replace(" ", ","))
        path.rename(part / path.name.upper())
    for given in (folder, folder / "data", folder / "conf" / "MODEL.CFG"):
        assert numbers(scaa.load(given)) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("2\n0.6 0.5 0.4 0.3 0.2 0.1", np.arange(6, 0, -1) / 10),
        ("3\n2.5D-1", 0.25),
        ("5\n" + rows(np.arange(1, 15)[:, None] / 10), np.arange(2, 14)[:, None] / 10),
    ],
)
def test_layout_codes(folder, body, expected):
    (folder / "nm.dat").write_text(f"M\n1 5\n1970 1983\n1 6\n{body}")
    natural = read_inputs(scaa.load(folder)).biology.known_natural
    np.testing.assert_allclose(natural, np.broadcast_to(expected, (12, 6)))


def test_zeros_negatives_and_na_are_not_observed_and_effort_divides(folder):
    edit(folder / "cn.dat", with_line(6, "0 -1 NA 4 5 6"))
    edit(folder / "survey.dat", with_line(7, "4 8 -1 0 2"))
    series = read_inputs(scaa.load(folder)).at_age
    np.testing.assert_array_equal(series[CATCH].observed[0], [np.nan] * 3 + [4, 5, 6])
    np.testing.assert_array_equal(series[SPRING].observed[0, :4], [2, np.nan, np.nan, 0.5])


def test_without_a_configuration_the_defaults_are_used_and_named(folder):
    (folder / "model.cfg").unlink()
    spec = scaa.load(folder)
    assert any("no model.cfg, so SAM's defaults" in text for text in scaa.check(spec).warnings)
    process = spec.settings.fleets["catch"].f_at_age
    assert (process.ages, process.between_ages) == ((1, 2, 3, 4, 5), "ar1")
    assert list(spec.settings.surveys["spring"].catchability_by_age) == [1, 2, 3]
    assert scaa.check(spec).n_parameters == 6 + 2 + 2 + 3


def test_equal_keys_are_one_parameter_wherever_they_are(folder):
    configure(folder, keyVarObs="0 1 1 0 2 2\n1 1 1 1 -1 -1\n3 3 3 3 9 9")
    parameters = build_problem(scaa.load(folder)).parameters
    free = [name for name in np.array(parameters.names)[parameters.free] if ".at_age.sd" in name]
    assert free == [*(f"{CATCH}.sd_by_age.{age}" for age in (1, 2, 5)), "surveys.autumn.at_age.sd"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("corFlag", "3"),
        ("corFlag", "2 2"),
        ("stockRecruitmentModelCode", "3"),
        ("obsLikelihoodFlag", '"ALN" "LN" "LN"'),
        ("fracMixN", "0 0 0.1 0 0 0"),
        ("predVarObsLink", "0 0 0 0 0 0\n" + NONE * 2),
        ("keyXtraSd", "1 1980 2 0"),
        ("matureModel", "1"),
        ("keyVarLogP", "0"),
        ("logNMeanAssumption", "0 1"),
        ("initState", "1"),
        ("keyLogFsta", "0 1 2 3 4 4\n5 6 7 7 -1 -1\n" + NONE),
        ("keyLogFsta", "0 1 2 3 2 2\n" + NONE * 2),
        ("keyVarObs", "0 0 0 0 0 0\n" * 4),
        ("keyVarObs", "0 0 0 0 0 0\n" * 2 + NONE),
        ("keyVarLogN", "0 1 1"),
        ("fbarRange", "4 9"),
        ("maxAge", "5"),
        ("corflag", "0"),
        ("someNewOption", "1"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(folder, key, value):
    configure(folder, **{key: value})
    with pytest.raises(scaa.InputError, match=rf"model\.cfg, line \d+: .*{key}"):
        scaa.load(folder)


@pytest.mark.parametrize(
    ("file", "line", "text", "cause"),
    [
        ("cn.dat", 8, "1 2 3 4 5", "5 numbers, and 6 are needed"),
        ("cn.dat", 8, "1 2 3 4 5 6 7", "7 numbers, and 6 in other rows"),
        ("cn.dat", 8, "1 2,5 3 4 5 6", "full stop"),
        ("cn.dat", 8, "1 2 3 4 5 6 revised", "'revised' is not a number"),
        ("cn.dat", 8, "#' @weight", "R code"),
        ("cn.dat", 8, "#DIV/0! 2 3 4 5 6", "'#DIV/0!' is not a number"),
        ("cn.dat", 5, "4", "no layout code"),
        ("cn.dat", 3, "1982 1971", "first and last year"),
        ("cn.dat", 18, "1 2 3 4 5 6", "13 rows of numbers, not 12"),
        ("nm.dat", 3, "1972 1983", "must cover 1971-1982"),
        ("sw.dat", 9, "1 2 NA 4 5 6", "1974 at age 3 is NA"),
        ("mo.dat", 9, "0 20 80 100 100 100", "from 0 to 1"),
        ("survey.dat", 5, "1 1 3 4", "fractions of the year"),
        ("survey.dat", 8, "-1 2 -1 -1 -1", "effort is -1"),
        ("survey.dat", 8, "l 2 3 4 5", "'l' is not a number"),
        ("survey.dat", 8, "2 3 4 5", "the effort, then"),
        ("survey.dat", 35, "Source: cruise report", "no series follows"),
    ],
)
def test_a_malformed_file_gets_its_name_line_and_cause(folder, file, line, text, cause):
    edit(folder / file, with_line(line, text))
    with pytest.raises(scaa.InputError, match=rf"{file}, line {line}: .*{cause}"):
        scaa.load(folder)


def test_a_missing_file_and_a_single_file_are_named(folder):
    with pytest.raises(scaa.InputError, match="Give their folder"):
        scaa.load(folder / "cn.dat")
    (folder / "mo.dat").unlink()
    with pytest.raises(scaa.InputError, match=r"no mo\.dat \(maturity\)"):
        scaa.load(folder)


@pytest.mark.parametrize(
    ("code", "measures", "timing", "weight"),
    [
        (0, "spawning_biomass", 0, None),
        (1, "catch", 0, "cw.dat"),
        (2, "fishable_biomass", 0.5, "cw.dat"),
        (5, "abundance", 0.3, "sw.dat"),
        (6, "abundance", 0.3, None),
        (10, "fishing_mortality", 0, None),
    ],
)
def test_series_without_ages(folder, code, measures, timing, weight):
    edit(folder / "survey.dat", lambda text: text + INDEX)
    (folder / "weight_4.dat").write_text("w\n1 1\n1980 1982\n-1 -1\n1\n4\n1\nNA\n")
    configure(folder, keyBiomassTreat=f"-1 -1 -1 {code}")
    spec = scaa.load(folder)
    survey = spec.settings.surveys["eggs"]
    assert (survey.measures, survey.index.weight) == (measures, weight)
    assert survey.timing == pytest.approx(timing)
    index = build_problem(spec).observations["surveys.eggs.index"]
    assert np.exp(index.log_observed[-3:]) == pytest.approx([5, 1, 7])
    assert np.exp(index.year_log_sd[-3:]) == pytest.approx([0.5, 1, 1])


def test_a_converted_folder_is_the_same_model_and_peels_alike(folder, tmp_path):
    edit(folder / "cn.dat", lambda text: text.replace("1982\n", "1981\n").rsplit("\n", 2)[0])
    edit(folder / "survey.dat", with_line(18, "1 -1 -1 -1 -1"))
    edit(folder / "survey.dat", lambda text: text.replace("autumn", "Q3 v1.2") + INDEX)
    configure(folder, noScaledYears=1, keyScaledYears=1975, keyParScaledYA="0 0 1 1 -1 0")
    spec, converted = scaa.load(folder), scaa.load(scaa.convert(folder, tmp_path / "model"))
    assert numbers(converted) == numbers(spec)
    for model in (spec, converted):
        series = read_inputs(peeled_spec(model, 1980)).at_age
        assert [data.used_years.sum() for data in series.values()] == [9, 10, 10]


def test_weights_divide_variances_or_are_variances(folder):
    (folder / "weight_2.dat").write_text("w\n1 1\n1971 1982\n1 4\n2\n4 NA 1 0.25\n")
    for flag, sds, unknown in ((0, [0.5, 1, 1, 2], [1] * 4), (1, [2, 1, 1, 0.5], [0, 1, 0, 0])):
        configure(folder, fixVarToWeight=flag)
        series = build_problem(scaa.load(folder)).observations[SPRING]
        assert np.exp(series.cell_log_sd[3]) == pytest.approx(sds)
        assert series.unknown_sd[3].tolist() == unknown


def test_the_runs_of_a_hindcast_warn_of_no_setting_without_effect(folder):
    spec = scaa.load(folder)
    base = SimpleNamespace(spec=spec, problem=build_problem(spec))
    shortened = build_problem(withheld(base, 1980, 1981))
    assert shortened.spec.years[-1] == 1981
    assert "no_effect" not in {each.code for each in shortened.findings}
