"""Moment tensors from regional seismograms.

The names in `__all__`, here and in the five top modules, are the public API (docs/api.md).
`__init__.pyi` lists them. They are imported on first use, so that the commands start quickly.
"""

import lazy_loader

_TOP_MODULES = ("cmt3d_bridge", "glib", "glib2inv", "invert", "sacdata2inv")

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in _TOP_MODULES]
