"""Reading tables, images and other samplers' draws, and writing results."""

from fastmcmc.io._csv import write_labels
from fastmcmc.io._draws import Draws, read_draws, write_draws_table, write_stan_csv
from fastmcmc.io._image import Image, read_image, write_segmentation
from fastmcmc.io._options import TableOptions
from fastmcmc.io._table import Table, read_table

__all__ = [
    "Draws",
    "Image",
    "Table",
    "TableOptions",
    "read_draws",
    "read_image",
    "read_table",
    "write_draws_table",
    "write_labels",
    "write_segmentation",
    "write_stan_csv",
]
