"""`let` definitions, which give a name to a condition on the columns of a table."""

from dataclasses import dataclass, field

from ltlkit.logic.formula import Formula
from ltlkit.logic.names import spell


@dataclass(frozen=True)
class Definition:
    """`name = condition`. The condition has atoms and comparisons, but no temporal operator."""

    name: str
    condition: Formula
    text: str = field(compare=False)
    """The condition as it was written."""
    line: int = field(default=0, compare=False, repr=False)
    source: str = field(default="", compare=False, repr=False)
    """The spec file that has it on that line, for messages. It is empty if there is none."""

    def __str__(self) -> str:
        return f"{spell(self.name)} = {self.text}"

    @property
    def inputs(self) -> set[str]:
        """The columns and atoms that it reads."""
        return set(self.condition.inputs)
