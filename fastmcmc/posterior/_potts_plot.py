"""The picture of a segmented image."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._plotting import colour, subplots

if TYPE_CHECKING:
    from fastmcmc.posterior._components import ComponentPosterior

# Larger images are thinned, as the figure could not show more.
MOST_PIXELS_ACROSS = 1500
MISSING = "lightsteelblue"


def plot_segmentation(fit: ComponentPosterior, plane: int | None) -> Any:
    data = fit._run.data
    rows, columns = data.shape[-2:]
    view: tuple[Any, ...] = tuple(
        slice(None, None, -(-side // MOST_PIXELS_ACROSS)) for side in (rows, columns)
    )
    title = "Image"
    if len(data.shape) == 3:
        last = data.shape[0] - 1
        plane = (last + 1) // 2 if plane is None else _checks.integer("plane", plane, 0, last)
        view, title = (plane, *view), f"Plane {plane}"
    elif plane is not None:
        raise ValueError("plane is for volumes; leave it out")

    ratio = float(np.clip(rows / columns, 0.5, 2))
    width = 3.5 / max(ratio, 1) ** 0.5
    figure, (panels,) = subplots(
        1, 3, size=(3 * width + 2.6, width * ratio + 0.7), sharex=True, sharey=True
    )
    style = {
        "extent": (-0.5, columns - 0.5, rows - 0.5, -0.5),
        "interpolation": "nearest",
        "aspect": ratio * columns / rows,
    }
    draw_image(panels[0], data.y.reshape(*data.shape, -1)[view], title, style)
    draw_labels(panels[1], fit.labels[view], fit.k, style)
    doubt = 1 - fit.membership[view].max(axis=-1)
    shown = panels[2].imshow(doubt, "magma", vmin=0, vmax=max(0.5, 1 - 1 / fit.k), **style)
    add_key(panels[2], shown, "P(another class)")
    panels[2].set_title("Uncertainty")
    for axes in panels:
        axes.set_facecolor(MISSING)
        axes.locator_params(integer=True, min_n_ticks=1)
    return figure


def add_key(axes: Any, shown: Any, label: str) -> Any:
    return axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label)


def draw_image(axes: Any, image: Floats, title: str, style: dict[str, Any]) -> None:
    seen = np.isfinite(image).all(axis=-1)
    if image.shape[-1] == 3 and seen.any():
        low, high = image[seen].min(), image[seen].max()
        scaled = np.nan_to_num((image - low) / (high - low or 1)).clip(0, 1)
        axes.imshow(np.dstack([scaled, seen]), **style)
    else:
        add_key(axes, axes.imshow(image[..., 0], "gray", **style), "")
        title += ", first channel" * (image.shape[-1] > 1)
    axes.set_title(title)


def draw_labels(axes: Any, labels: Any, k: int, style: dict[str, Any]) -> None:
    from matplotlib import colormaps, colors, ticker

    palette = [colour(j) for j in range(k)] if k <= 10 else colormaps["turbo"](np.linspace(0, 1, k))
    shown = axes.imshow(labels, colors.ListedColormap(palette), vmin=-0.5, vmax=k - 0.5, **style)
    add_key(axes, shown, "class").set_ticks(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title("Segmentation")
