"""Event-based sampling for wearables: models, verified Verilog, firmware and energy.

The names in ``__all__`` are the Python API. They are imported on first use, so that importing
the package, and with it ``evsense --help``, costs nothing.
"""

from typing import TYPE_CHECKING

from .version import __version__ as __version__

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._api import __all__ as __all__
else:

    def __getattr__(name: str) -> object:
        import importlib
        import importlib.util

        # "from . import submodule" asks here first, and must not load the whole API.
        private = name.startswith("_") and name != "__all__"
        if not private and importlib.util.find_spec(f"{__name__}.{name}") is None:
            api = importlib.import_module(f"{__name__}._api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return ["__version__", *__getattr__("__all__")]
