"""`let` definitions, which turn the numeric and text columns of a table into atoms."""

from dataclasses import dataclass, field

from ltlkit.logic.formula import Formula
from ltlkit.logic.names import spell


@dataclass(frozen=True)
class Column:
    name: str


Operand = Column | float | str


@dataclass(frozen=True)
class Comparison:
    """A test of one row, such as `Temperature > 26`. `comparator` is one of < <= > >= == !=."""

    left: Operand
    comparator: str
    right: Operand


@dataclass(frozen=True)
class Definition:
    """`name = condition`. The condition is Boolean; some of its atoms stand for comparisons."""

    name: str
    condition: Formula
    comparisons: tuple[tuple[str, Comparison], ...]
    """Each comparison, under the name of the atom that stands for it in `condition`."""
    text: str = field(compare=False)
    """The condition as it was written."""

    def __str__(self) -> str:
        return f"{spell(self.name)} = {self.text}"

    @property
    def inputs(self) -> set[str]:
        """The columns and atoms that it reads."""
        sides = (side for _, test in self.comparisons for side in (test.left, test.right))
        columns = {side.name for side in sides if isinstance(side, Column)}
        return columns | set(self.condition.atoms) - dict(self.comparisons).keys()
