"""Simulation-based calibration, and evidence that it can fail."""

from dataclasses import replace

import pytest
from calibration import FALSE_ALARM, corrected, p_values
from calibration_cases import CASES, FAMILIES, THRESHOLD

import fastmcmc as fm

QUICK = replace(CASES["poisson, Gibbs mixture"], replicates=100)


def mismatched(name, **prior):
    case = CASES[name]
    return replace(case, assumed=replace(case.emission.family(), **prior))


def test_every_family_is_calibrated():
    shipped = {getattr(fm.families, name) for name in fm.families.__all__} - {fm.families.Family}
    shipped = {family.name for family in shipped if family.__module__.startswith("fastmcmc.")}
    assert shipped == {emission.family().name for emission in FAMILIES.values()} == set(FAMILIES)


def test_a_small_case_passes_and_fails_under_another_prior():
    assert corrected(p_values(QUICK, "quick"))[1] > FALSE_ALARM
    wrong = replace(QUICK, assumed=fm.families.Poisson(1.7, 2))
    assert corrected(p_values(wrong, "quick"))[1] < THRESHOLD


@pytest.mark.verify
@pytest.mark.parametrize("name", CASES)
def test_ranks_are_uniform(name):
    quantity, p = corrected(p_values(CASES[name], name))
    assert p > THRESHOLD, quantity


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("normal, Gibbs mixture", {"precision_shape": 3.5}),
        ("poisson, HMM", {"shape": 2.2}),
        ("mvnormal, Potts", {"prior_variance": 1.25}),
        ("scale, Metropolis mixture", {"scale_bound_mean": 1.25}),
        ("reversible jump, common means", {"precision_rate_shape": 4}),
    ],
    ids=str,
)
def test_a_mismatched_prior_fails(name, prior):
    assert corrected(p_values(mismatched(name, **prior), name))[1] < THRESHOLD
