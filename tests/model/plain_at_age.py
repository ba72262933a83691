"""Lognormal numbers at age a second time: each year is one multivariate normal."""

import math

import numpy as np


def _by_age(model, path, section, key, age):
    listed = getattr(section, f"{key}_by_age")
    if not listed:
        return model.parameter(f"{path}.{key}", getattr(section, key))
    start = max(first for first in listed if first <= age)
    return model.parameter(f"{path}.{key}_by_age.{start}", listed[start])


def _correlation(model, path, section, ages):
    matrix = np.eye(len(ages))
    for row, older in enumerate(ages):
        for column, younger in enumerate(ages[:row]):
            if section.between_ages == "unstructured":
                matrix[row, column] = model.value(f"{path}.factor[{older},{younger}]")
            elif section.between_ages == "ar1":
                gaps = range(younger, older)
                matrix[row, column] = matrix[column, row] = math.prod(
                    _by_age(model, path, section, "age_correlation", age) for age in gaps
                )
    if section.between_ages == "unstructured":
        matrix = matrix @ matrix.T
        return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    return matrix


def _scaling(model, path, section, year, age):
    if year in section.scaling:
        return model.parameter(f"{path}.scaling.{year}", section.scaling[year])
    if listed := section.scaling_by_age.get(year):
        start = max(first for first in listed if first <= age)
        return model.parameter(f"{path}.scaling_by_age.{year}.{start}", listed[start])
    return 1.0


def observe_at_age(model, path, section, fish, chance=None):
    """Of a catch, or of a survey with this `chance` of taking a fish. Every table ends in a +."""
    frame = model.frames[f"{path}.observed"]
    youngest, oldest = section.ages or (frame.columns[0], frame.columns[-1])
    ages = list(range(youngest, oldest + 1))
    correlation = _correlation(model, path, section, ages)
    for year in model.years:
        errors, sds = [], []
        for age in ages:
            pooled = age == oldest and section.older != "dropped"
            group = range(age, model.ages[-1] + 1) if pooled else [age]
            observed = sum(frame.at[year, a] for a in group if a in frame)
            if chance:
                counted = sum(fish[year, a] * chance[year, a] / chance[year, age] for a in group)
                predicted = chance[year, age] * counted ** _by_age(
                    model, path, section, "power", age
                )
            else:
                predicted = sum(fish[year, a] for a in group)
                predicted /= _scaling(model, path, section, year, age)
            weight, known = (
                model.at_age(f"{path}.{key}", getattr(section, key), year, age, math.nan)
                for key in ("relative_weight", "known_sd")
            )
            sd = _by_age(model, path, section, "sd", age) / math.sqrt(weight if weight > 0 else 1)
            errors.append(math.log(observed / predicted))
            sds.append(known if known > 0 else sd)
        seen = ~np.isnan(errors)
        covariance = (correlation * np.outer(sds, sds))[np.ix_(seen, seen)]
        errors = np.array(errors)[seen]
        squares = errors @ np.linalg.solve(covariance, errors)
        model.total += section.emphasis * (squares + np.linalg.slogdet(covariance)[1]) / 2
