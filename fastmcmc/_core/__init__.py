"""The Cython layer: convert, release the GIL, call the C library, translate its status."""
