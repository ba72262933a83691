"""Each mistake in a user's code gets its file, its line and a remedy."""

import subprocess
import sys

import pytest

import scaa
from scaa.problem.assembly import build_problem
from tests.studies.small import design

CURVE = "fleets.nets.selectivity"
TERM = "@scaa.term\ndef mine(stock):\n    "
OWN = "@scaa.curve(middle=3.0)\ndef mine(size, middle):\n    return size / (size + middle)"


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        (TERM + "return np.exp(stock.Z[0, 0])", 6, "Use jax.numpy"),
        (TERM + "return float(stock.Z[0, 0])", 6, "plain number"),
        (TERM + "return 1.0 if stock.Z[0, 0] > 1 else 0.0", 6, "Python `if`.*jnp.where"),
        (TERM + "return stock.N[stock.N > 1].sum()", 6, "by a condition"),
        (TERM + "stock.N[0, 0] = 1", 6, r"\.at\[index\]"),
        (TERM + "return stock.Z[-1]", 4, r"shape \(7,\). It must return one number"),
        (TERM + "stock.Z.sum()", 4, "returns nothing"),
        (TERM + "return (stock.Z * stock.ssb).sum()", 6, r"of shape \(20, 7\)"),
        (TERM + "stock.Z[0] = 1.0", 6, r"assigns to a part of an array"),
        (TERM + "return stock.Z[-1, 9]", 6, r"index outside an array of shape \(20, 7\)"),
        (TERM + "return jnp.log(stock.ssb)[2010]", 6, "index outside"),
        (TERM + "return stock.ssb[np.array([1, 20])].sum()", 6, "index outside"),
        (TERM + "return stock.N[:, 9:].sum()", 6, "slice with nothing in it"),
        (TERM + "return stock.ssb[stock.year(1999)]", 6, "no year 1999, only 2001-2020"),
        (TERM + "return stock.wieght.sum()", 6, "Did you mean 'weight'"),
        (TERM + "return stock.F['net'].sum()", 6, "no fleet 'net'. Did you mean 'nets'"),
        (TERM + "return np.loadtxt('none.csv')", 6, "top of the file"),
        (TERM + "return (1", 6, "SyntaxError"),
        ("import jax\n" + TERM + "jax.debug.print('{}', stock.ssb); return 0", 7, "calls back"),
        ("import no_such_package", 4, "No module named 'no_such_package'.*install"),
        ("raise SystemExit(0)", 4, "SystemExit"),
        ("@scaa.quantity\ndef mine(stock):\n    return stock.N[0]", 4, "each of the 20 years"),
        ("@scaa.quantity\ndef ssb(stock):\n    return stock.ssb", 4, "name that scaa uses"),
        ("@scaa.quantity\ndef mine():\n    return 1", 4, r"Write def mine\(stock\)"),
        (OWN.replace("mine", "logistic"), 4, "name that scaa uses"),
        (OWN.replace("middle=", "midle="), 4, "declares 'midle'.*Did you mean 'middle'"),
        (OWN.replace("(middle=3.0)", ""), 4, "'middle', which is not declared"),
        (OWN.replace("3.0", "'3'"), 4, "Give its start as a number"),
        (OWN.replace("3.0", "None"), 4, "no start for middle"),
        (OWN.replace("3.0", "{'start': 3, 'upper': 2}"), 4, "lower <= start <= upper"),
        (OWN.replace("middle", "reference"), 4, "'reference', which is a setting"),
        (OWN.replace("size / (size + middle)", "middle"), 4, "returns one number"),
        (TERM + "return 0\n" + TERM + "return 1", 7, "also defined in mine.py, line 4"),
    ],
)
def test_a_mistake_gives_the_line_and_the_remedy(write, code, line, words):
    changes = {f"{CURVE}.curve": "mine"} if "@scaa.curve" in code else {}
    with pytest.raises(scaa.InputError, match=f"^mine.py, line {line}: .*{words}"):
        build_problem(scaa.load(design(), extensions=write(code), settings=changes))


def test_a_mistake_in_a_module_beside_the_file_is_placed_there(write):
    write("def square(x):\n    return np.square(x)", "helper.py")
    file = write("import helper\n" + TERM + "return helper.square(stock.ssb[0])")
    with pytest.raises(scaa.InputError, match=r"^helper.py, line 5: the term 'mine' gives"):
        build_problem(scaa.load(design(), extensions=file))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("jnp.log(stock.Z[0, 0] - 9)", "gives NaN or infinity"),
        ("jnp.sqrt(0 * stock.Z).sum()", "gradient is NaN"),
    ],
)
def test_no_number_at_the_start(write, line, words):
    spec = scaa.load(design(), extensions=write(f"{TERM}value = {line}\n    return 2 * value"))
    with pytest.raises(scaa.InputError, match=f"^mine.py, line 6: .*{words}"):
        scaa.fit(spec)


@pytest.mark.slow
def test_a_curve_that_selects_no_fish(write):
    file = write(OWN.replace("size / (size + middle)", "0 * size * middle"))
    with pytest.raises(scaa.InputError, match=r"^mine.py, line 4: .*nothing but zero"):
        scaa.check(scaa.load(design(), extensions=file, settings={CURVE: {"curve": "mine"}}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{CURVE}.curve": "mine", f"{CURVE}.midle": 2}, "no setting.*Did you mean 'middle'"),
        ({f"{CURVE}.middle.strat": 2}, "Did you mean 'start'"),
        ({f"{CURVE}.normalize": "none"}, "Did you mean 'normalise'"),
        ({f"{CURVE}.curve": "mien"}, "it should be 'logistic'.*'mine'.*--with FILE"),
        ({"terms.tags.rat": 1}, "no setting 'terms.tags.rat'. Did you mean 'rate'"),
        ({"terms.tag.rate": 1}, "Did you mean 'tags'"),
        ({"recruitment.wild.middle": 1}, "no setting 'recruitment.wild.middle'"),
    ],
)
def test_a_misspelt_setting_is_still_an_error(write, changes, words):
    file = write(OWN + "\n@scaa.term(rate=1.0)\ndef tags(stock, rate):\n    return rate")
    with pytest.raises(scaa.InputError, match=words):
        scaa.load(design(), extensions=file, settings=changes)


def test_files_without_effect_are_refused(write, command):
    for file, words in (
        (write("def mine(stock):\n    return 0", "a.py"), "a.py has no marked function"),
        (write(OWN, "b.py"), "b.py, line 4: nothing uses the curve 'mine'"),
        ("c.py", "Cannot read c.py"),
    ):
        status, text = command(f"check wiim --with {file}")
        assert status == 2 and words in text
    with pytest.raises(scaa.InputError, match="len is neither a file nor a marked function"):
        scaa.load("wiim", extensions=[len])
    assert "nothing uses" in scaa.check(scaa.load(design(), extensions="b.py")).warnings[-1]


def test_checking_a_plain_model_imports_no_jax():
    code = "import sys, scaa.cli.main as m\ntry: m.main(['check', 'wiim'])\n"
    code += "finally: assert 'jax' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
