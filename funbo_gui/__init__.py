"""The FunBo window. Nothing in this package is public API."""

import funbo_engine  # noqa: F401 - before Qt, which may load numpy
