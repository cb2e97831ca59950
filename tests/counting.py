"""Counting the costly steps of a run."""

from funbo_engine import default_cache, schur
from funbo_engine.linalg import Cholesky
from funbo_engine.operators.assembly.vacuum import Assembler


def factorizations(monkeypatch):
    """A list that gets the size of every Cholesky factorization from now on."""
    sizes, attempt = [], Cholesky.attempt
    monkeypatch.setattr(Cholesky, "attempt", lambda m: sizes.append(len(m)) or attempt(m))
    return sizes


def assemblies(monkeypatch):
    """A list that gets the wavenumber of every assembly from now on."""
    default_cache.clear()
    made, fill = [], Assembler.fill
    monkeypatch.setattr(Assembler, "fill", lambda self, k, *a: made.append(k) or fill(self, k, *a))
    return made


def eliminations(monkeypatch):
    """A list that gets the size of every symmetric factorization from now on."""
    sizes, factor = [], schur.SymmetricElimination.__init__

    def counted(self, size, *others):
        sizes.append(size)
        factor(self, size, *others)

    monkeypatch.setattr(schur.SymmetricElimination, "__init__", counted)
    return sizes
