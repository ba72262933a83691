"""Every count has a limit, in the commands and in Python, and the manual states it."""

import inspect
import re
import subprocess
import sys
from itertools import repeat
from pathlib import Path
from typing import Annotated, get_args, get_origin, get_type_hints

import pytest
import typer

import scaa
from scaa.cli.main import build_app, main
from scaa.spec import options

COUNTS = [each for each in vars(options).values() if isinstance(each, options.Count)]


def commands(group=None, path=()):
    group = group or typer.main.get_command(build_app())
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


def integer_options(app):
    for command in app.registered_commands:
        for name, hint in get_type_hints(command.callback, include_extras=True).items():
            kind, *flag = get_args(hint) if get_origin(hint) is Annotated else [hint, None]
            if re.search(r"\bint\b", str(kind)):
                yield name, getattr(flag[0], "min", None), getattr(flag[0], "max", None)
    for group in app.registered_groups:
        yield from integer_options(group.typer_instance)


def test_every_integer_option_has_limits_from_the_table():
    found = list(integer_options(build_app()))
    assert len(found) > 30
    assert set(found) <= {(count.name, count.least, count.most) for count in COUNTS}


def test_the_limit_is_in_the_help_and_in_the_refusal(capsys):
    for extra, status in (("--help", 0), ("--replicates=1000000000000", 2)):
        with pytest.raises(SystemExit) as stop:
            main(["selftest", "wiim", extra])
        assert stop.value.code == status
        assert re.search(r"\b100000\b", "".join(capsys.readouterr()))


def test_a_command_and_its_function_have_the_same_defaults():
    compared = 0
    for (name, *_), command in commands():
        function = getattr(scaa, name, None)
        arguments = inspect.signature(function).parameters if callable(function) else {}
        for option in command.params:
            if option.name in arguments and not option.required and not option.multiple:
                assert option.default == arguments[option.name].default, (name, option.name)
                compared += 1
    assert compared > 50


@pytest.mark.parametrize("value", [10**30, -1, 2.5, "3"])
def test_python_refuses_a_count_before_it_fits(value, monkeypatch):
    monkeypatch.setattr("scaa.compiled.evaluator.Evaluator.__init__", None)
    spec, tried = scaa.load("wiim"), 0
    for name in scaa.__all__:
        function = getattr(scaa, name)
        arguments = inspect.signature(function).parameters if inspect.isfunction(function) else {}
        for argument in arguments.values():
            if argument.annotation is int or str(argument.annotation).startswith("int |"):
                more = {"fit_batch": {"start": spec}, "bridge": {"new": spec}}.get(name, {})
                with pytest.raises(scaa.InputError, match=rf"{argument.name} .* from \d+ to \d"):
                    function(spec, **{argument.name: value}, **more)
                tried += 1
    assert tried > 20


def test_lists_have_limits_too(monkeypatch, wiim_fit):
    monkeypatch.setattr("scaa.compiled.evaluator.Evaluator.__init__", None)
    scales = [1 + step / 1000 for step in range(101)]
    grid = {"mortality.lamprey_scale": scales, "biology.female_fraction": scales}
    with pytest.raises(scaa.InputError, match="10,201 combinations, and the limit is 10,000"):
        scaa.sensitivity("wiim", grids={"grid": grid})
    with pytest.raises(scaa.InputError, match="at most 10,000 values"):
        scaa.profile("wiim", values=range(10**12))
    with pytest.raises(scaa.InputError, match="at most 100,000 models"):
        scaa.fit_batch(repeat(wiim_fit.spec), start=wiim_fit)


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
    rows = [line for line in manual.splitlines() if line.startswith("|")]
    for count in COUNTS:
        limits = f"{count.least} to {count.most:,}"
        assert any(f"`{count.name}`" in row and limits in row for row in rows), count.name


def test_help_check_and_init_do_not_load_jax(tmp_path):
    script = (
        "import contextlib, sys\nfrom scaa.cli.main import main\n"
        "for line in ('--help', 'init wiim copy', 'check copy'):\n"
        "    with contextlib.suppress(SystemExit):\n        main(line.split())\n"
        "sys.exit('jax' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"The model is valid" in done.stdout, done.stderr
