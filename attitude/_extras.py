"""Optional packages, imported on first use."""

import importlib
from typing import Any

from attitude.errors import AttitudeError

_EXTRA_OF_PACKAGE = {
    "spiceypy": "spice",
    "matplotlib": "plot",
    "plotly": "report",
    "dask": "dask",
    "pyarrow": "arrow",
    "python_calamine": "excel",
    "scipy": "matlab",
    "astropy": "fits",
    "numba": "compiled",
}


class MissingPackageError(AttitudeError, ImportError):
    """A feature needs a package that is not installed."""


def require(module: str, feature: str) -> Any:
    """Import `module`, or say which install command makes `feature` work."""
    package = module.partition(".")[0]
    try:
        importlib.import_module(package)
        return importlib.import_module(module)
    except ImportError as error:
        advice = f"pip install {package}"
        if extra := _EXTRA_OF_PACKAGE.get(package):
            advice += f' (or, in a checkout of spacecraft-attitude, pip install ".[{extra}]")'
        raise MissingPackageError(f"{feature} needs {package}. Install it: {advice}") from error
