"""A small SIMULATED stock without data: each estimate is its prior's median, known beforehand."""

import numpy as np

AGES = np.arange(2, 9)
LAST_YEAR = 2011
NATURAL, LAMPREY = 0.2, np.array([0, 0, 0.02, 0.04, 0.06, 0.06, 0.06])
WEIGHT = np.array([0.3, 0.6, 1.0, 1.4, 1.8, 2.1, 2.5])
LENGTH = np.array([300, 380, 450, 510, 560, 600, 640])
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1])
SPAWNING_TIME, FEMALES, EGGS = 0.8, 0.45, 1000
ALPHA, BETA = 0.006, 1e-8
SELECTIVITY = {
    "trap": np.array([0.05, 0.3, 0.7, 1, 1, 1, 1]),
    "gill": np.array([0.2, 0.8, 1, 0.8, 0.5, 0.3, 0.2]),
    "seine": np.array([0, 0, 0.5, 1, 1, 0.5, 0.5]),
}
CATCHABILITY = {"trap": 0.002, "gill": 0.01, "seine": 0.05}
# 2000-2011, then the years that only the longer model has. The seines stop in 2005.
EFFORT = {
    "trap": [100] * 9 + [40, 50, 60] + [100, 100, 25, 25, 25],
    "gill": [20] * 9 + [8, 10, 12] + [5] * 5,
    "seine": [2] * 6 + [0] * 11,
}
RELEASED, RELEASE_MORTALITY = np.array([1, 0.5, 0, 0, 0, 0, 0]), 0.4  # of the gill nets


def write_model(folder):
    rows = zip(range(2000, 2017), *EFFORT.values(), strict=True)
    lines = ["year,trap,gill,seine", *(",".join(map(str, row)) for row in rows)]
    (folder / "effort.csv").write_text("\n".join(lines), encoding="utf-8")
    text = f"""
        name = "Small"
        first_year = 2000
        last_year = {LAST_YEAR}
        first_age = 2
        last_age = 8
        [biology]
        weight = {WEIGHT.tolist()}
        spawning_weight = {WEIGHT.tolist()}
        length = {LENGTH.tolist()}
        maturity = {MATURITY.tolist()}
        spawning_time = {SPAWNING_TIME}
        female_fraction = {FEMALES}
        eggs_per_weight = {EGGS}
        [mortality]
        lamprey = {LAMPREY.tolist()}
        natural.all = {{ prior = {{ median = {NATURAL}, log_sd = 0.1 }} }}
        [recruitment.wild]
        curve = "ricker"
        spawners = "eggs"
        lag = 3
        early_years = "first_year"
        alpha = {ALPHA}
        beta = {BETA}
        vary = {{ kind = "constant" }}
        [initial]
        numbers = {{ 3 = 9e4, 4 = 6e4, 5 = 4e4, 6 = 2e4, 7 = 1e4, 8 = 1e4 }}
        [report]
        ages = [5, 7]
    """
    for name, selectivity in SELECTIVITY.items():
        text += f"""
            [fleets.{name}]
            effort = "effort.csv#{name}"
            catchability = {{ prior = {{ median = {CATCHABILITY[name]}, log_sd = 0.2 }} }}
            selectivity = {{ curve = "fixed", values = {selectivity.tolist()} }}
        """
        if name == "gill":
            text += f"released_fraction = {RELEASED.tolist()}\n"
            text += f"release_mortality = {RELEASE_MORTALITY}\n"
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return folder / "model.toml"


def fishing(efforts):
    """Fleet -> (F of all deaths, F of the fish kept) at age."""
    rates = {}
    for name, effort in efforts.items():
        caught = CATCHABILITY[name] * effort * SELECTIVITY[name]
        released = RELEASED * caught * (name == "gill")
        rates[name] = (caught - released * (1 - RELEASE_MORTALITY), caught - released)
    return rates


def mortality(efforts, lamprey=1.0):
    return NATURAL + lamprey * LAMPREY + sum(deaths for deaths, _ in fishing(efforts).values())


def landings(numbers, efforts):
    """Baranov's equation, in weight."""
    total = mortality(efforts)
    dying = numbers * (1 - np.exp(-total)) / total
    return {name: dying * WEIGHT @ kept for name, (_, kept) in fishing(efforts).items()}


def cohort_sum(total, per_fish, time):
    """One recruit followed for 3000 years, with no plus group and no series."""
    alive, lifetime = 1.0, 0.0
    for year in range(3000):
        age = min(year, len(total) - 1)
        lifetime += alive * np.exp(-time * total[age]) * per_fish[age]
        alive *= np.exp(-total[age])
    return lifetime


def ssbr(total):
    return cohort_sum(total, FEMALES * MATURITY * WEIGHT, SPAWNING_TIME)


RECENT = {"trap": 50, "gill": 10}
TARGET = {"advice.target_mortality": 0.45, "advice.target_age": 4}
TARGET_SSBR = ssbr(np.where(AGES >= 4, -np.log(0.55), NATURAL))


def rules(**fleets):
    """Settings: the target, and `trap={"share": 0.7}` and so on."""
    return TARGET | {"advice.fleets": {"seine": {"share": 0}} | fleets}


SHARES = rules(trap={"share": 0.7}, gill={"share": 0.3})


def points(result):
    return result.reference_points.set_index("quantity")["estimate"]


def series(result, scenario, quantity, column="estimate"):
    table = result.projection
    chosen = table[(table["scenario"] == scenario) & (table["quantity"] == quantity)]
    assert len(chosen)
    return chosen[column].to_numpy()


def warns(result, words):
    return any(words in warning for warning in result.warnings)
