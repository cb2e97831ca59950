"""Automatic meshing of the true shape of the regions, as finely as the solution needs.

``sources`` and ``joining`` give the ``TrueShape``. ``coarsening`` and ``first_mesh`` make a
``BaseMesh`` of it, ``refining`` divides that, and ``layers`` adds thin layers along its edges.
"""
