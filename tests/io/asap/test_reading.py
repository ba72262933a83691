"""The ASAP reader, on a file of made-up numbers that is written here."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scaa

YEARS, AGES = 4, 3
CURVE = "0.3 1 0 1\n0.8 1 0 1\n1 -1 0 1\n" + "1.5 1 0 1\n0.5 1 0 1\n" * 3
FIELDS = {
    "years": "4", "first year": "2001", "ages": "3", "fleets": "1", "blocks": "1", "indices": "1",
    "M": "0.2 0.2 0.2\n" * YEARS, "fecundity": "0", "spawning": "0.25",
    "maturity": "0 0.5 1\n" * YEARS, "weight matrices": "1", "weights": "1 2 3\n" * YEARS,
    "pointers": "1\n" * 6, "block of year": "1\n" * YEARS, "block type": "2", "block": CURVE,
    "first age": "1", "last age": "3", "report ages": "2 3", "weighting": "1", "constants": "0",
    "release mortality": "0", "landings": "10 30 20 1e+02\n" * YEARS,
    "discards": "0 0 0 0\n" * YEARS, "released": "0 0 0\n" * YEARS, "index units": "2",
    "age units": "2", "index weights": "1", "month": "4", "link": "-1", "index type": "1",
    "index first age": "1", "index last age": "3", "fit ages": "1", "use index": "1",
    "index curve": CURVE,
    "index": "2001 5 0.3 1 2 1 20\n2002 -999 -999 1 2 1 20\n2003 6 0 1 2 1 20\n2004 7 0.3 1 1 1 20",
    "phases": "1\n1\n1\n1\n1\n-1\n1\n-1", "recruitment CV": "0.5\n" * YEARS, "index lambda": "1",
    "landings lambda": "1", "discards lambda": "0", "landings CV": "0.1\n" * YEARS,
    "discards CV": "0\n" * YEARS, "landings n": "50\n" * YEARS, "discards n": "0\n" * YEARS,
    "F lambda": "0", "F CV": "1", "F steps lambda": "0", "F steps CV": "1", "N lambda": "0",
    "N CV": "1", "recruitment lambda": "1", "q lambda": "0", "q CV": "1", "q steps lambda": "0",
    "q steps CV": "1", "h lambda": "0", "h CV": "1", "scale lambda": "0", "scale CV": "1",
    "N centre": "1", "N": "300 200 100", "F": "0.2", "q": "0.01", "scale is R0": "1",
    "scale": "300", "h": "1", "Fmax": "5", "ignore guesses": "0", "project": "0", "directed": "1",
    "last projected": "2005", "projection": "2005 -1 3 -99 1", "MCMC": "0\n" * 5,
    "export": "0\n" * 3, "R": "1", "check": "-23456",
}  # fmt: skip


def text(names="#$Trawl fleet\n#$Fall 2.0\n", **changes):
    fields = FIELDS | {key.replace("_", " "): value for key, value in changes.items()}
    body = "".join(f"# {name}\n{value.strip()}\n" for name, value in fields.items())
    return f"# ASAP VERSION 3.0\n# Made-up stock\n{body}# Names\n{names}"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("asap") / "stock.DAT"

    def load_text(content, encoding="utf-8"):
        path.write_bytes(content.encode(encoding))
        spec = scaa.load(path)
        scaa.check(spec)
        return spec

    return load_text


def test_what_the_fields_become(load):
    spec = load(text())
    assert spec.name == "Made-up stock" and list(spec.settings.fleets) == ["Trawl_fleet"]
    assert spec.settings.surveys["Fall_2_0"].timing == 0.25
    assert spec.settings.curves["block_1"].slope.start == 2
    sd = spec.table("surveys.Fall_2_0.index.sd.table").iloc[:, 0]
    np.testing.assert_allclose(sd, np.sqrt(np.log([1.09, np.nan, 10001, 1.09])))
    assert spec.table("surveys.Fall_2_0.composition.observed").loc[2002].isna().all()


@pytest.mark.parametrize(
    "saved",
    [
        lambda t: (t.replace("\n", "\r\n"), "utf-8-sig"),
        lambda t: (t.replace("\n", "\r"), "utf-16"),
        lambda t: (t.replace("10 30 20 ", "10\t30 # é\n20 "), "cp1252"),
        lambda t: (t.replace("#$", "").replace("# ages\n3", "# ages\n3.0"), "utf-8"),
    ],
)
def test_other_ways_of_saving_give_the_same_model(load, saved):
    plain, other = load(text()).to_document(), load(*saved(text())).to_document()
    assert other["settings"] == plain["settings"] and other["tables"] == plain["tables"]


def test_fixed_parameters_sit_mid_range_when_guesses_are_ignored(load):
    spec = load(text(ignore_guesses="1"))
    assert spec.settings.recruitment.wild.steepness.start == pytest.approx(0.600005)


@pytest.mark.parametrize(("counts", "severity"), [("30 20", "warning"), ("3e4 2e4", "minor")])
def test_minus_one_among_counts_is_no_fish(load, counts, severity):
    index = f"2001 5 0.3 1 1 2 20\n2002 5 0.3 {counts} -1 20\n2003 6 0.3 0.6 0.3 -1 20\n"
    spec = load(text(landings=f"-1 {counts} 100\n" * 4, index=index + "2004 7 0.3 1 1 1 20"))
    fleet, survey = (spec.tables[path].values for path in spec.tables if "composition.obs" in path)
    np.testing.assert_allclose(fleet, [[0, 0.6, 0.4]] * 4)
    np.testing.assert_allclose(survey[1:3], [[0.6, 0.4, 0], [np.nan] * 3])
    assert [(x.severity, x.years, x.ages) for x in spec.findings] == [
        (severity, (2001, 2002, 2003, 2004), (1,)),
        ("warning", (2003,), ()),
        (severity, (2002,), (3,)),
    ]


def test_what_asap_would_also_run_or_read_is_named(tmp_path):
    (tmp_path / "asap3.pin").write_text("1")
    (tmp_path / "a.dat").write_text(text(project="1", MCMC="1 0 0 0 0", ignore_guesses="1"))
    spec = scaa.load(tmp_path / "a.dat")
    for words, found in zip(("projection", "MCMC", "asap3.pin"), spec.findings, strict=True):
        assert words in found.headline


def test_every_word_that_is_no_number_is_told_at_once(load):
    with pytest.raises(scaa.InputError) as caught:
        load(text(spawning="0,25", q="n/a"))
    first, second = caught.value.messages
    assert "'0,25' is not a number" in first and "full stop" in first and "'n/a'" in second


def test_a_switched_off_index_is_named(load):
    spec = load(text(use_index="0", names=""))
    assert not spec.settings.surveys and "index_1" in spec.findings[0].message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text()[: text().index("# discards\n") - 12], r"cut off at line \d+, in the landings"),
        (text(q="0.01 0.01"), "lost step .* guesses of catchability needs 1 numbers.* has 2"),
        (text(N="300 200"), "lost step .* guesses of first-year N needs 3 numbers.* has 2"),
        (text(weights="1 2 3kg\n" * 4), r"line \d+: '3kg' is not a number \(in the weights"),
        (text(years="99999999"), "number of years, which must be from 2 to"),
        (text(landings="10 30 20 -5\n" * 4), "2001.*cannot be negative"),
        (text(landings="-999 30 20 100\n" * 4), "negative values that outweigh"),
        (text(index="2001 5 0.3 1 2 1 20\n" * 4), "each be there once"),
        (text().replace("VERSION 3.0", "VERSION 4.0"), "version 4"),
        ("", "cut off|empty"),
        pytest.param("1 " * 600_000, "500,000 numbers", id="oversized"),
    ],
)
def test_bad_files_name_their_cause(load, content, message):
    with pytest.raises(scaa.InputError, match=message):
        load(content)


WORDS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "0.5",
    "-999",
    "1e300",
    "1e-300",
    "-23456",
    "nan",
    "x",
    "#",
    "1 1",
]


@pytest.mark.slow
def test_no_damage_ends_in_a_traceback(load):
    lines = [line.split(" ") for line in text().split("\n")]
    spots = [(i, j) for i, line in enumerate(lines) if line[0][:1] != "#" for j in range(len(line))]

    @settings(max_examples=400, deadline=None, derandomize=True, database=None)
    @given(st.dictionaries(st.sampled_from(spots), st.sampled_from(WORDS), min_size=1, max_size=3))
    def check(damage):
        words = [
            [damage.get((i, j), word) for j, word in enumerate(line)]
            for i, line in enumerate(lines)
        ]
        with contextlib.suppress(scaa.InputError):
            assert len(load("\n".join(map(" ".join, words))).years) >= 2

    check()
