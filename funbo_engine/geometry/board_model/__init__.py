"""A circuit board as a region: its antenna area, its simplified ground and its substrate.

``candidates`` proposes antenna areas, ``simplifying`` turns a board and the user's ``choices`` into
a ``BoardModel``, and ``triangles`` meshes that. ``loading`` keeps what has been read.
"""
