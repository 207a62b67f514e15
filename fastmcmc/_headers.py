from pathlib import Path


def get_include() -> str:
    """The folder of ``fastmcmc.h``, for the `include_dirs` of a module that cimports `capi`."""
    package = Path(__file__).resolve().parent
    installed, checkout = package / "include", package.parent / "csrc" / "include"
    return str(installed if installed.is_dir() else checkout)
