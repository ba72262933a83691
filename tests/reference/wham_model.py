"""Writes an ordinary model folder for an ASAP3 file as WHAM 1.0.9 reads it, with a case's options:

python -m tests.reference.wham_model EXPECTED_JSON ASAP_FILE DIR

Of the JSON it reads only the name, description and options, never a result.
docs/learn/sam-and-wham.md says what becomes what.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import scaa
from scaa.io.asap.fields import read_fields
from scaa.io.asap.parameters import log_sd
from scaa.io.asap.translation import NO_CAP, Translator
from scaa.io.models.writing import write_model
from scaa.io.text import read_text
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table

TINY = 1e-15
LARGEST_CATCHABILITY = 1000.0
LIKELIHOODS = {
    "multinomial": "multinomial",
    "dirichlet_multinomial": "saturating_dirichlet_multinomial",
    "logistic_normal": "additive_logistic_normal",
}
OVER_YEARS, OVER_AGES = {"kind": "ar1"}, {"between_ages": "ar1"}
CORRELATIONS = {
    "none": {},
    "year": OVER_YEARS,
    "age": OVER_AGES,
    "age_and_year": OVER_YEARS | OVER_AGES,
}
SELECTIVITY = {"none": None, "iid": {}, "parameter_and_year": OVER_YEARS | OVER_AGES}
MORTALITY = {
    "none": None,
    "year": OVER_YEARS | {"ages": [1]},
    "iid": {},
    "age_and_year": OVER_YEARS | OVER_AGES,
}
CURVES = {"constant": {}, "beverton_holt": {"curve": "beverton_holt", "lag": 1}}
ACTS_ON = {
    "mean_recruits": {},
    "beverton_holt_alpha": {"parameter": "alpha"},
    "beverton_holt_beta": {"parameter": "beta"},
}


def chosen(choices, what, name):
    if name not in choices:
        raise scaa.InputError(f"{what} is {name!r}, and only {list(choices)} are translated.")
    return choices[name]


class WhamTranslator(Translator):
    """WHAM takes the file's data, and none of its penalties, phases, age ranges or discards."""

    def __init__(self, path, case, folder):
        super().__init__(read_fields(read_text(path), str(path)), path)
        self.case, self.options, self.folder = case, case["options"], folder
        self.blocks = {block["block"]: block for block in self.options["selectivity"]}
        self.file.is_fecundity = False

    def document(self):
        file, options = self.file, self.options
        chosen({False: None}, "bias_correction", options.get("bias_correction", False))
        used = np.nonzero(file.uses_index)[0].tolist()
        blocks = np.unique(file.block_of).tolist()
        wild = chosen(CURVES, "expected_recruitment", options["expected_recruitment"])
        return {
            "name": self.case["name"],
            "first_year": self.years[0],
            "last_year": self.years[-1],
            "first_age": 1,
            "last_age": file.n_ages,
            "biology": self._biology(),
            "mortality": self._mortality(),
            "recruitment": {"wild": wild},
            "numbers": self._numbers(),
            **({"covariates": {"covariate": self._covariate()}} if options["covariate"] else {}),
            "fleets": {self.names[at]: self._fleet(at) for at in range(file.n_fleets)},
            "surveys": {
                self.names[file.n_fleets + at]: self._index(at, rank)
                for rank, at in enumerate(used)
            },
            "curves": {f"block_{block}": self._curve(f"fleet_block_{block}") for block in blocks},
            "report": {
                "ages": file.report_ages.tolist(),
                "numbers_unit": "input units",
                "biomass_unit": "input units",
            },
        }

    def _mortality(self):
        kind = self.options["natural_mortality"]["random"]
        process = chosen(MORTALITY, "natural_mortality.random", kind)
        if process is None:
            return {"natural_table": self._by_age("mortality.natural_table", self.file.natural)}
        return {"natural_table": self.file.natural[0].tolist(), "natural_deviations": process}

    def _numbers(self):
        given = self.options["numbers"]
        process = chosen(CORRELATIONS, "numbers.correlation", given["correlation"])
        recruits = OVER_YEARS if "kind" in process else {}
        if not chosen({"recruits": False, "all_ages": True}, "numbers.random", given["random"]):
            return {"recruits": recruits}
        if given["recruits_separate"]:
            return {"recruits": recruits, "survivors": process}
        return {"all_ages": process | {"sd_by_age": {"1": {}, "2": {}}}}

    def _covariate(self):
        given, path = self.options["covariate"], "covariates.covariate"
        frame = pd.read_csv(self.folder / given.get("file", "covariate.csv"))
        years = tuple(frame["year"].tolist())
        for key, column in (("observed", "value"), ("sd.table", "sd")):
            values = frame[column].to_numpy(float)
            self.tables[f"{path}.{key}"] = Table(years, ("value",), values, "covariate.csv")
        return {
            "observed": "covariate.csv",
            "sd": "covariate.csv",
            "process": chosen({"ar1": OVER_YEARS}, "covariate.process", given["process"]),
            "years_after": max(max(years) - self.years[-1], 0),
            "recruits": chosen(ACTS_ON, "covariate.acts_on", given["acts_on"])
            | {"lag": given["lag"]},
        }

    def _curve(self, name):
        block, ages = self.blocks[name], self.file.n_ages
        top = 1.0 if block["form"] == "by_age" else float(ages)
        starts = np.clip(block["start"], 0, top).tolist()

        def parameter(at, *, width=False, **bounds):
            if at + 1 in block["fixed"]:
                return 1 / max(starts[at], 1e-6) if width else starts[at]
            start = min(max(starts[at], 0.01 * top), 0.99 * top)
            return {"start": 1 / start if width else start, **bounds}

        curve = {"curve": block["form"]}
        limbs = {"by_age": (), "logistic": ("",), "double_logistic": ("", "descending_")}
        for limb, prefix in enumerate(chosen(limbs, f"the form of {name}", block["form"])):
            curve[f"{prefix}inflection"] = parameter(2 * limb, lower=0.0, upper=top)
            curve[f"{prefix}slope"] = parameter(2 * limb + 1, width=True, lower=1 / ages)
        if block["form"] == "by_age":
            # The youngest ages can be selected a thousand times less than the others.
            curve["ages"] = {str(age + 1): parameter(age, scale="log") for age in range(ages)}
        else:
            curve |= {"reference": ages} if block["form"] == "logistic" else {"normalise": "none"}
        process = chosen(SELECTIVITY, f"random of {name}", block["random"])
        idle = process is None or len(block["fixed"]) == len(starts)
        return curve if idle else curve | {"deviations": process}

    def _unselected(self, name):
        """[age]: fixed at exactly zero, and so taken out of the compositions."""
        block, ages = self.blocks[name], np.arange(1, self.file.n_ages + 1)
        if block["form"] != "by_age":
            return ages < 0
        return np.isin(ages, block["fixed"]) & (np.array(block["start"]) <= 0)

    def _total(self, path, observed, cv):
        counts = observed >= TINY
        sd = np.where(counts, log_sd(np.where(cv < TINY, 100.0, cv)), np.nan)
        return {
            "observed": self._yearly(f"{path}.observed", np.where(counts, observed, np.nan)),
            "sd": self._yearly(f"{path}.sd.table", sd),
        }

    def _ages(self, gear, at_age, sizes, unselected):
        path, at_age = f"{gear}.composition", np.maximum(at_age, 0)
        shares = at_age / np.maximum(at_age.sum(axis=1, keepdims=True), 1e-300)
        counts = (sizes >= TINY) & ((shares > TINY).sum(axis=1) > 1)
        shares = np.where(unselected | (shares <= TINY), 0.0, shares)
        counts &= shares.any(axis=1)
        if not counts.any() or (np.sum(~unselected, axis=-1) < 2).all():
            return {}
        shares = shares / np.where(counts, shares.sum(axis=1), np.nan)[:, None]
        composition = {
            "observed": self._by_age(f"{path}.observed", shares),
            "sample_size": self._yearly(f"{path}.sample_size", np.where(counts, sizes, 0.0)),
            "sample_size_cap": NO_CAP,
            "added_constant": 0.0,
            "likelihood": chosen(LIKELIHOODS, "compositions", self.options["compositions"]),
        }
        return {"composition": composition}

    def _fleet(self, at):
        file, path = self.file, f"fleets.{self.names[at]}"
        blocks, rows = file.block_of[at], file.landings[at]
        starts = np.nonzero(np.diff(blocks, prepend=0))[0]
        catch = self._total(f"{path}.catch", rows[:, -1], file.landings_cv[at])
        catch["weight"] = self._weight(f"{path}.catch.weight", file.weight_of[2 * at], False)
        unselected = np.array([self._unselected(f"fleet_block_{block}") for block in blocks])
        return {
            "selectivity": {"blocks": {str(self.years[i]): f"block_{blocks[i]}" for i in starts}},
            "catch": catch,
            **self._ages(path, rows[:, :-1], file.landings_size[at], unselected),
        }

    def _index(self, at, rank):
        file, block = self.file, f"index_{at + 1}"
        path, rows = f"surveys.{self.names[file.n_fleets + at]}", file.index_rows[at]
        survey = {
            "timing": (float(file.month[at]) - 1) / 12,
            "catchability": {"upper": LARGEST_CATCHABILITY},
            "selectivity": self._curve(block),
            "index": self._total(f"{path}.index", rows[:, 1], rows[:, 2]),
        }
        if file.fits_ages[at]:
            survey |= self._ages(path, rows[:, 3:-1], rows[:, -1], self._unselected(block))
        for key, by_weight in (
            ("index", file.index_in_weight),
            ("composition", file.ages_in_weight),
        ):
            if key in survey and by_weight[at]:
                # WHAM counts the used indices here, but looks among all of them.
                matrix = file.index_weight_of[rank]
                survey[key]["weight"] = self._weight(f"{path}.{key}.weight", matrix, False)
        return survey


def write_wham_model(expected, asap_file, folder):
    expected = Path(expected)
    whole = json.loads(expected.read_text(encoding="utf-8"))
    case = {key: whole[key] for key in ("name", "options")}
    translator = WhamTranslator(Path(asap_file), case, expected.parent)
    spec = Spec(parse_settings(translator.document(), str(expected)), translator.tables)
    return write_model(
        spec, Path(folder), heading=whole.get("description", "").replace(". ", ".\n")
    )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    try:
        print(write_wham_model(*sys.argv[1:]))
    except (scaa.InputError, OSError) as error:
        sys.exit(str(error))
