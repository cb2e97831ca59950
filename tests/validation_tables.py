"""A table of docs/validation.md: reference values beside ours."""

from dataclasses import dataclass

ACCURACY = 1e-3
"""What docs/theory/numerics.md promises on a given mesh."""


@dataclass(frozen=True)
class Row:
    quantity: str
    reference: float | str
    ours: float | str
    """A number, or the status where there is none."""
    tolerance: float | None = ACCURACY
    """Relative. None marks a disagreement, which the page explains."""
    beside: tuple[float, ...] = ()
    """For the table's own columns, such as our values on other meshes."""
    converged: bool = True

    @property
    def missed(self):
        if not self.converged:
            return True
        if isinstance(self.reference, str):
            return self.ours != self.reference
        return self.tolerance is not None and not abs(self.difference) <= self.tolerance

    @property
    def difference(self):
        return self.ours / self.reference - 1

    def cells(self):
        if isinstance(self.reference, str):
            return [self.quantity, self.reference, self.ours, "", ""]
        return [
            self.quantity,
            f"{self.reference:.6g}",
            f"{self.ours:#.6g}",
            f"{self.difference:+z.3%}",
            "**disagrees**" if self.tolerance is None else f"{100 * self.tolerance:.2g}%",
            *(f"{value:#.5g}" for value in self.beside),
        ]


@dataclass(frozen=True)
class Table:
    source: str
    rows: list[Row]
    beside: tuple[str, ...] = ()

    def header(self):
        return ["Quantity", self.source, "FunBo", "Difference", "Tolerance", *self.beside]

    def markdown(self):
        header = self.header()
        rule = ["---"] + ["---:"] * (len(header) - 1)
        lines = [header, rule, *(row.cells() for row in self.rows)]
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
