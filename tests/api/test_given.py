"""Whatever takes a model or a fit also takes its path, or says what it needs."""

import inspect

import pytest

import scaa
from scaa.report import figures

FIRST_ARGUMENTS = {"model", "spec", "specs", "fit", "fits", "folder", "path", "name"}
FUNCTIONS = [
    function
    for module in (scaa, figures)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
    and next(iter(inspect.signature(function).parameters)) in FIRST_ARGUMENTS
    and not name.endswith("_figures")
]


@pytest.fixture(scope="module")
def saved(wiim_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("given") / "fit"
    scaa.save(wiim_fit, folder, report=False)
    return folder


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_what_is_no_model_is_explained(function, wiim_fit, tmp_path):
    _, *others = inspect.signature(function).parameters.values()
    needed = {"folder": tmp_path / "out", "start": wiim_fit, "name": "x"}
    rest = {each.name: needed[each.name] for each in others if each.default is each.empty}
    for wrong in (None, 3, {"a": 1}, [1, 2], "no such thing", tmp_path):
        with pytest.raises(scaa.InputError):
            function(wrong, **rest)


def test_a_model_is_loaded_from_a_name_a_file_or_a_fit(wiim_fit, saved, tmp_path):
    file = scaa.init("wiim", tmp_path / "copy")
    for model in ("wiim", file, str(file.parent), saved, saved / "fit.nc", wiim_fit):
        assert scaa.check(model).n_parameters == wiim_fit.summary["n_parameters"]
        assert scaa.load(model).fingerprint == wiim_fit.spec.fingerprint
    assert scaa.fit("wiim", start=saved).objective == pytest.approx(wiim_fit.objective, abs=1e-6)
    assert scaa.check(scaa.convert(saved, tmp_path / "converted")).n_parameters > 0


@pytest.mark.slow
def test_a_folder_stands_for_its_fit(wiim_fit, saved, tmp_path):
    assert scaa.residuals(saved).totals.equals(scaa.residuals(wiim_fit).totals)
    assert scaa.simulate(str(saved)).truth.equals(scaa.simulate(wiim_fit).truth)
    assert scaa.retro(saved, peels=1).converged
    assert figures.plot_timeseries(saved).axes
    scaa.save(saved, tmp_path / "again", report=False)
    assert scaa.open(tmp_path / "again").objective == wiim_fit.objective


def test_a_model_is_not_taken_for_its_fit(wiim_fit, tmp_path):
    for model in ("wiim", wiim_fit.spec, scaa.init("wiim", tmp_path / "copy").parent):
        for function in (scaa.residuals, scaa.advise, scaa.write_report, scaa.open):
            with pytest.raises(scaa.InputError, match=r"is a model|Fit the model"):
                function(model)
        with pytest.raises(scaa.InputError, match="is a model"):
            scaa.compare([wiim_fit, model], tmp_path / "out")
    with pytest.raises(scaa.InputError, match=r"scaa\.save"):
        scaa.write_report(wiim_fit)
