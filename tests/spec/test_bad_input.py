"""Mistakes in a model file or its tables are refused by name, and nothing is dropped unsaid."""

import pytest

import scaa
from scaa.io.models.reading import parse_changes

SURVEY = "surveys.lwap.selectivity"


@pytest.fixture
def model(tmp_path):
    return scaa.init("wiim", tmp_path / "copy")


def edit(path, old, new):
    content = path.read_text(encoding="utf-8")
    assert old in content
    path.write_text(content.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"biology.spawning_tiem": 0.5},
            "no setting 'biology.spawning_tiem'. Did you mean 'spawning_time'",
        ),
        ({f"{SURVEY}.slope.prior.log_ds": 1}, "Did you mean 'log_sd'"),
        (
            {"fleets.recreatonal.catch.sd": 0.2},
            "no 'recreatonal' in fleets. Did you mean 'recreational'",
        ),
        ({"fleets.recreatonal": {}}, "no 'recreatonal' in fleets. Did you mean 'recreational'"),
        (
            {f"{SURVEY}.slope": {"start": 9, "upper": 5}},
            r"slope: start \(9\) is above its upper bound",
        ),
        ({f"{SURVEY}.slope": {"lower": 5, "upper": 1}}, "must be below upper"),
        ({f"{SURVEY}.curve": "dome"}, "curve = 'dome': it should be 'logistic'"),
        ({f"{SURVEY}.reference": 40}, "age 40 is outside the model's ages, 1-20"),
        ({SURVEY: {"same_as": "sport"}}, "no fleet or survey is 'sport'"),
        ({SURVEY: {"same_as": "lwap"}}, "borrow in a circle"),
        ({f"{SURVEY}.on": "length"}, "biology.length is needed"),
        ({"mortality.natural.adult": -0.1}, "adult is -0.1, and it cannot be negative"),
        ({"mortality.natural.adult.from_age": 2}, "from_age of its own"),
        ({"mortality.lamprey_scale": float("nan")}, "finite number"),
        ({"biology.female_fraction": 50}, "less than or equal to 1"),
        ({"biology.weight": [1, 2]}, "lists 2 values, and ages 1-20 need 20"),
        ({"biology.weight": "nothing.csv"}, "nothing.csv.*biology.weight names this table"),
        ({"last_age": 19}, "wiim_weight_kg.csv .* has ages 1-20, and the model needs 1-19"),
        ({"last_year": 2018}, "wiim_weight_kg.csv .* has no row for 2018"),
        ({"last_year": 9000}, "7015 years; use 2 to 1000"),
        ({"last_age": 10**9}, "ages; use 2 to 200"),
        ({"format_version": 2}, "format_version 2"),
        ({"fleets.recreational.composition.sample_size": None}, "looks like proportions"),
        ({"fleets.commercial.catch.gear_release_mortality": {}}, "has the gear 'small_mesh'"),
        ({"recruitment.stocked.sites.MM1": None}, "stocked at MM1"),
        ({"recruitment.wild.vary.sd": None}, "random_walk needs an sd"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(scaa.load("wiim", settings=changes))


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("wiim_weight_kg", "1987,", "1986,", "wiim_weight_kg.csv.*row 3.*1986"),
        ("wiim_weight_kg", "1987,0.016,", "1987,,", "wiim_weight_kg.csv, row 3.*age 1.*blank"),
        ("wiim_weight_kg", "1987,0.016,", "1987,light,", "wiim_weight_kg.csv.*row 3.*light"),
        ("wiim_recreational", "1990,,,", "1990,-20,,", "wiim_recreational.csv.*row 6.*harvest"),
        ("wiim_recreational", "1990,,,", "1990,20,,0", "row 6.*a catch but no effort"),
        ("wiim_survey_index", "1.8876,0.6106", "1.8876,", "row 2.*an SD above zero is needed"),
        ("wiim_survey_index", "1.8876,", "188.76,", "too far from zero to be a log"),
        ("wiim_survey_sample_size", "1999,14\n", "", "1999.*no sample size"),
        (
            "wiim_commercial_kill",
            "1987,",
            "1986,",
            "row 3: year 1986, gear small_mesh is repeated",
        ),
        ("wiim_origin_counts", "1984,54,1", "1984,54,", "row 15.*both counts"),
        ("wiim_maturity_ogives", "2000,2004", "2001,2004", "no ogive for 2000"),
        ("stocked_yearlings", "1966,0,", "1966,,", "stocked_yearlings.csv.*blank for 1966, ILL"),
    ],
)
def test_bad_tables(model, table, old, new, message):
    edit(model.parent / "data" / f"{table}.csv", old, new)
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(scaa.load(model))


def test_broken_toml_names_the_line(model):
    edit(model, "spawning_time = 0.833", "spawning_time = 0,833")
    with pytest.raises(scaa.InputError, match=r"not valid TOML.*line \d+"):
        scaa.load(model)


def test_no_break_spaces_count_as_spaces_outside_quotes(model):
    edit(model, 'name = "WIIM"', 'name\xa0=\xa0"Unit\xa07"')
    assert scaa.load(model).name == "Unit\xa07"


@pytest.mark.parametrize("separator", ["\\", "\\\\"])
def test_windows_paths_and_byte_order_marks(model, separator):
    (model.parent / "new").mkdir()
    (model.parent / "data").rename(model.parent / "new" / "tables")
    edit(model, 'tables = "data"', f'tables = "new{separator}tables"')
    edit(model, '"wiim_weight_kg.csv"', f'"..{separator}tables{separator}wiim_weight_kg.csv"')
    model.write_bytes(model.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-8-sig"))
    assert (
        scaa.load(model).table("biology.weight").equals(scaa.load("wiim").table("biology.weight"))
    )


def test_unused_data_are_named(model):
    edit(model.parent / "data" / "wiim_recreational.csv", "1990,,,", "1990,,700,")
    settings = {"last_year": 2015, "recruitment.wild.first_year": 1990}
    settings["fleets.recreational.composition.sample_size"] = 700
    warnings = " ".join(scaa.check(scaa.load(model, settings=settings)).warnings)
    assert "wiim_survey_age_composition.csv (2016-2017)" in warnings
    assert "wild fish in year classes 1984, 1988" in warnings
    assert "above the default cap of 200 in 1986-2015" in warnings
    assert "released is not used in 1990" in warnings


def test_too_many_parameters_are_refused_before_they_are_built(tmp_path):
    model = tmp_path / "large.toml"
    model.write_text(
        "first_year = 1001\nlast_year = 2000\nlast_age = 200\n"
        "biology = { weight = 1, maturity = 1 }\nrecruitment.wild = {}\nfleets.net = {}\n"
        'mortality = { natural_table = 0.2, process_error = { kind = "white_noise", sd = 1 } }\n'
    )
    with pytest.raises(scaa.InputError, match="limit of 10,000 parameters"):
        scaa.check(scaa.load(model))


def test_changing_one_setting_keeps_its_neighbours():
    changes = parse_changes(["mortality.natural.adult=0.12", "name=Run two", "report.ages=[5, 9]"])
    settings = scaa.load("wiim", settings=changes).settings
    adult = settings.mortality.natural["adult"]
    assert (adult.from_age, adult.start, adult.fixed) == (3, 0.12, True)
    assert settings.name == "Run two" and settings.report.ages == (5, 9)
    for bad in ("last_year", "mortality.lamprey_scale=0,5"):
        with pytest.raises(scaa.InputError, match="--set"):
            parse_changes([bad])


def test_init_never_replaces_a_model(model):
    edit(model, 'name = "WIIM"', 'name = "Mine"')
    with pytest.raises(scaa.InputError, match="already exists"):
        scaa.init("wi345", model.parent)
    assert scaa.load(model).name == "Mine"


@pytest.mark.parametrize("name", ["wiim", "wi345", "superior"])
def test_any_spec_survives_being_written_out(name, tmp_path):
    original, written = scaa.load(name), scaa.load(scaa.convert(name, tmp_path))
    assert set(written.tables) == set(original.tables)
    for path in original.tables:
        ours, theirs = (spec.table(path).dropna(how="all") for spec in (written, original))
        assert ours.empty if theirs.empty else ours.equals(theirs)
