"""The polarization current in solid dielectrics, and its operators (docs/theory/solids.md).

In a uniform body the current has no divergence. It is described by its flux through each triangle
of the faces, which is the bound charge, and by its projection on polynomials, which radiates.
``basis`` holds those unknowns, ``interior`` gives the norm of the current that they stand for, and
``assembly`` gives its vacuum operators.
"""
