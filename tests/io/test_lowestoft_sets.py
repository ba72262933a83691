"""Which of a folder's files are read, and what is said of the others. The stock is simulated."""

import shutil

import numpy as np
import pytest

import scaa
from benchmarks.lowestoft import rows, write
from scaa.cli.common import load_model, require_fit
from tests.io.test_lowestoft import CATCH, STOCK, edit, with_line

VPA = {"cn": "canum", "cw": "weca", "sw": "west", "nm": "natmor", "mo": "matprop"}
VPA |= {"pf": "fprop", "pm": "mprop", "survey": "fleet"}
CODES = dict(zip(VPA, range(2, 9), strict=False))


@pytest.fixture
def folder(tmp_path):
    return write(STOCK, tmp_path / "stock")


def model(spec):
    """Its numbers, and a setting that only its model.cfg gives."""
    tables = {path: np.nan_to_num(x.values, nan=-1).tolist() for path, x in spec.tables.items()}
    return tables, spec.settings.surveys["spring"].at_age.between_ages


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return model(scaa.load(write(STOCK, tmp_path_factory.mktemp("plain"))))


def rename(folder, name, move=shutil.move):
    for role in VPA:
        move(folder / f"{role}.dat", folder / name.format(role, VPA[role], list(VPA).index(role)))


def said(spec, code):
    return " ".join(each.message for each in spec.findings if each.code == code)


def with_other_catch(path):
    edit(path, with_line(6, "1 2 3 4 5 6"))


def write_index(path, names):
    path.write_text("Simulated\n1\n" + "\n".join(names) + "\n", encoding="utf-8")


@pytest.mark.parametrize(
    "name",
    [
        *("NORTHBAY_{0}.dat", "{0}_2024.DAT", "West Bay-{0}.v2.txt", "COD4{0}.DAT", "ple{0}.dat"),
        *("{1}.txt", "{1}.LOW", "{1}", "NM_cod_-{1}.txt", "cod.{0}", "{0}.dat.txt"),
        "{0}_20241.dat",
    ],
)
def test_a_set_is_read_under_any_names(folder, expected, name):
    rename(folder, name)
    spec = scaa.load(folder)
    assert model(spec) == expected
    assert {each.code for each in spec.findings} == {"sam_defaults"}


@pytest.mark.parametrize("told_by", ["name", "code", "place"])
def test_an_index_file_or_its_folder_is_the_set(folder, expected, told_by):
    name = "{1}.txt" if told_by == "name" else "file{2}.txt"
    if told_by == "code":
        for role, code in CODES.items():
            edit(folder / f"{role}.dat", with_line(2, f"1 {code}"))
    rename(folder, name)
    names = ["caton.txt", *(name.format(0, VPA[role], at) for at, role in enumerate(CODES))]
    if told_by != "place":
        names = [f"C:\\Users\\someone\\{each.upper()}" for each in reversed(names)]
    write_index(folder / "index.txt", [*names, "******", "f.txt"])
    for given in (folder, folder / "index.txt"):
        assert model(scaa.load(given)) == expected
    (folder / name.format(0, "west", 2)).unlink()
    with pytest.raises(scaa.InputError, match=r"index\.txt, line \d+: there is no|has no"):
        scaa.load(folder)


def test_a_file_whose_name_and_code_disagree_is_named(folder):
    for role, code in (CODES | {"sw": 3, "cw": 4}).items():
        edit(folder / f"{role}.dat", with_line(2, f"1 {code}"))
    rename(folder, "{1}.txt")
    write_index(folder / "index.txt", [f"{name}.txt" for name in VPA.values()])
    assert "west.txt is read as stock weights" in said(scaa.load(folder), "file_role_in_doubt")


@pytest.mark.parametrize("place", ["stock/SAM", "runs"])
def test_a_configuration_in_another_folder_is_paired_by_data(folder, expected, tmp_path, place):
    rename(folder, "COD_{0}.dat")
    (tmp_path / place).mkdir()
    configuration = (folder / "model.cfg").rename(tmp_path / place / "model.cfg")
    assert model(load_model(str(configuration), None, folder)) == expected
    assert model(scaa.load(configuration.parent, data=folder)) == expected
    assert model(scaa.load(scaa.convert(configuration, tmp_path / "new", data=folder))) == expected
    with pytest.raises(scaa.InputError, match=r"model\.cfg --data .*stock$"):
        scaa.load(configuration)
    assert f"{configuration.parent.name}/model.cfg" in said(scaa.load(folder), "sam_defaults")
    for given in (folder, configuration):
        with pytest.raises(scaa.InputError, match="is a model, and this command needs its fit"):
            require_fit(given)


def test_of_two_sets_the_user_names_one(folder, expected):
    rename(folder, "north_{0}.dat", shutil.copy)
    rename(folder, "south_{0}.dat")
    with_other_catch(folder / "south_cn.dat")
    with pytest.raises(scaa.InputError, match=r"north_cn\.dat and south_cn\.dat"):
        scaa.load(folder)
    north, south = (scaa.load(folder / f"{name}_cn.dat") for name in ("north", "south"))
    assert model(north) == expected and north.name == "stock north"
    assert south.tables[f"{CATCH}.observed"].values[0].tolist() == [1, 2, 3, 4, 5, 6]
    (folder / "south_mo.dat").unlink()
    with pytest.raises(scaa.InputError, match=r"no south_mo\.dat \(maturity\)"):
        scaa.load(folder / "south_cn.dat")


def test_of_two_index_files_the_user_names_one(folder):
    rename(folder, "{1}.txt")
    with_other_catch(shutil.copy(folder / "canum.txt", folder / "canum_raw.txt"))
    names = [f"{name}.txt" for name in VPA.values()]
    write_index(folder / "index.txt", names)
    write_index(folder / "index_raw.txt", ["canum_raw.txt", *names[1:]])
    with pytest.raises(scaa.InputError, match=r"index\.txt and index_raw\.txt"):
        scaa.load(folder)
    assert scaa.load(folder / "index_raw.txt").tables[f"{CATCH}.observed"].values[0, 5] == 6


@pytest.mark.parametrize(
    ("original", "other"),
    [
        *(("cn.dat", "cn_old.dat"), ("cn.dat", "CANUM.LOW"), ("cn.dat", "revised_cn.dat")),
        *(("survey.dat", "ibts.txt"), ("mo.dat", "mo_raw.dat"), ("model.cfg", "model2.cfg")),
        *(("cn.dat", "data/cn.dat"), ("cn.dat", "oldcn.dat")),
    ],
)
def test_a_second_candidate_is_named(folder, expected, original, other):
    (folder / other).parent.mkdir(exist_ok=True)
    shutil.copy(folder / original, folder / other)
    spec = scaa.load(folder)
    assert model(spec) == expected and other.split("/")[0] in said(spec, "files_passed_over")


def test_a_file_that_is_named_otherwise_serves_only_if_it_is_alone_or_given(folder, expected):
    (folder / "survey.dat").rename(folder / "fleet_a.dat")
    assert "fleet_a.dat is read as surveys" in said(scaa.load(folder), "file_role_in_doubt")
    edit(shutil.copy(folder / "fleet_a.dat", folder / "fleet_b.dat"), with_line(7, "1 2 3 4 5"))
    with pytest.raises(scaa.InputError, match=r"fleet_a\.dat and fleet_b\.dat for surveys"):
        scaa.load(folder)
    assert model(scaa.load(folder / "fleet_a.dat")) == expected
    assert model(scaa.load(folder / "fleet_b.dat")) != expected


@pytest.mark.parametrize("prefix", ["", "cod_"])
@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["cn_00002.dat"], "further catch fleets"),
        (["cn_00001.dat", "cn_00002.dat"], "further catch fleets"),
        (["cn_00001.dat"], "further catch fleets"),
        (["cn_sum.dat"], "their sum"),
        (["cw_00002.dat"], "further catch fleets"),
        (["tag.dat"], "tag data"),
        (["TAG3.dat"], "tag data"),
    ],
)
def test_what_sam_would_read_and_scaa_lacks_is_refused_by_name(folder, prefix, names, cause):
    rename(folder, prefix + "{0}.dat")
    for name in names:
        shutil.copy(folder / f"{prefix}cn.dat", folder / f"{prefix}{name}")
    if len(names) > 1:
        (folder / f"{prefix}cn.dat").unlink()
    with pytest.raises(scaa.InputError, match=f"{names[-1]}.*{cause}"):
        scaa.load(folder)


def test_tags_are_known_by_their_columns(folder):
    (folder / "rfid.txt").write_text("ReleaseY RecaptureY Yearclass Nscan R r Type\n")
    with pytest.raises(scaa.InputError, match=r"rfid\.txt: tag data"):
        scaa.load(folder)


def test_what_is_left_out_is_said_and_survives_conversion(folder, tmp_path):
    (folder / "lf.dat").write_text("landed\n1 1\n1971 1982\n1 6\n3\n0.7\n")
    (folder / "caton.txt").write_text("tonnes\n1 1\n1971 1982\n1 6\n3\n100\n")
    script = "dat <- setup.sam.data(x)\n# map = 1\nconf$corFlag <- 0\nattr(cn, 'weight') = w\n"
    (folder / "run.R").write_text(script)
    spec = scaa.load(folder)
    assert "not of landings" in said(spec, "catch_includes_discards")
    assert said(spec, "sam_script_not_run").startswith(
        "run.R attaches weights or covariances (line 4) and changes the configuration (line 3)."
    )
    assert "no part in the model: caton.txt and lf.dat" in " ".join(scaa.check(spec).table_notes)
    notes = scaa.load(scaa.convert(folder, tmp_path / "new")).settings.notes
    assert list(notes) == [each.message for each in spec.findings]


def test_a_warning_ends_when_its_setting_is_given(folder):
    (folder / "model.cfg").unlink()
    spec, changes = scaa.load(folder), {"report.ages": [2, 3]}
    assert said(spec, "sam_default_ages_of_f")
    for changed in (spec.with_settings(changes), scaa.load(folder, settings=changes)):
        assert [each.code for each in changed.findings] == ["sam_defaults"]


def test_landings_and_discards_add_up_to_the_catch(folder):
    header = "Simulated\n1 1\n1971 1982\n1 6\n1\n"
    parts = {"lanum": 0.75 * STOCK.catch, "disnum": 0.25 * STOCK.catch}
    parts |= {"weland": 1.2 * STOCK.weight, "wedis": 0.4 * STOCK.weight}
    for name, values in parts.items():
        (folder / f"{name}.txt").write_text(header + rows(values))
    for name in ("cn.dat", "cw.dat"):
        (folder / name).unlink()
    spec = scaa.load(folder)
    np.testing.assert_allclose(spec.tables[f"{CATCH}.observed"].values, STOCK.catch)
    np.testing.assert_allclose(spec.tables[f"{CATCH}.weight"].values, STOCK.weight)
    assert "sum of lanum.txt and disnum.txt" in said(spec, "catch_includes_discards")


def test_a_survey_after_the_last_catch_takes_the_last_biology(folder):
    for role in CODES:
        edit(folder / f"{role}.dat", lambda x: x.replace("1982\n", "1981\n").rsplit("\n", 2)[0])
    edit(folder / "sw.dat", with_line(16, "1 2 3 4 5 6"))
    spec = scaa.load(folder)
    assert spec.tables["biology.weight"].at([1982]).tolist() == [[1, 2, 3, 4, 5, 6]]
    assert "survey of 1982" in said(spec, "biology_carried_forward")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "ssb"),
    [
        ("lowestoft_prefixed_names/stock", 91282.8),
        ("lowestoft_index_file/stock/index.txt", 91282.8),
        ("asap_minus_one_at_age/stock.dat", 312758.4),
    ],
)
def test_invented_stocks_give_their_known_biomass(shared, path, ssb):
    fit = scaa.fit(shared / "faults" / path)
    assert fit.series("ssb")["estimate"].iloc[-1] == pytest.approx(ssb, rel=1e-4)


def test_an_index_of_biomass_in_its_own_file_is_said_to_be_left_out(folder):
    (folder / "ssb.txt").write_text("Larvae\n1 2 2\n'YEAR' 'VPA' 'LAI'\n1981 1 38\n1982 1 71\n")
    assert "ssb.txt holds an index of biomass" in said(scaa.load(folder), "files_passed_over")


def test_a_configuration_among_the_tables_of_a_repository_is_read_or_named(tmp_path, expected):
    tables = write(STOCK, tmp_path / "stock" / "boot" / "data")
    assert model(scaa.load(tmp_path / "stock")) == expected
    (tables / "config").mkdir()
    (tables / "model.cfg").rename(tables / "config" / "model.cfg")
    assert "boot/data/config/model.cfg" in said(scaa.load(tmp_path / "stock"), "sam_defaults")
