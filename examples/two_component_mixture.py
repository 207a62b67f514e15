"""Data augmentation for the mixture N(0, 1) / 2 + N(theta, 1) / 2, with theta ~ N(0, 1)."""

import numpy as np
from scipy.special import expit

import fastmcmc as fm

Y = np.array([-1, -0.5, 0, 0.5, 2, 2.5, 3, 3.5])


def impute_labels(state, rng):
    theta = state["theta"]
    return rng.random(Y.size) < expit(theta * (Y - theta / 2))


def draw_theta(state, labels, rng):
    precision = 1 + labels.sum()
    return {"theta": rng.normal(labels @ Y / precision, precision**-0.5)}


def run(imputations=1, draws=1000):
    step = fm.mcmc.DataAugmentation(
        draw_theta, impute_labels, missing="labels", imputations=imputations
    )
    start = {"theta": 0.0, "labels": np.zeros((imputations, Y.size))}
    return fm.mcmc.sample(step, start, draws=draws, burn=50, rng=1)


if __name__ == "__main__":
    fit = run(imputations=5)
    labels = fit["labels"]
    print(f"theta: mean {fit['theta'].mean():.3f}, sd {fit['theta'].std():.3f}")
    print(f"Rao-Blackwell mean {(labels @ Y / (1 + labels.sum(axis=-1))).mean():.3f}")
