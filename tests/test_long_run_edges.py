"""Long runs with nothing to find, and the search's kernel at the ends of runs."""

import numpy as np
import pytest

import ltlkit
from ltlkit.learners.rules.long_runs import from_long_runs
from ltlkit.rules.long_runs.conditions import conditions_of
from ltlkit.rules.long_runs.patterns import Span, cell
from ltlkit.rules.long_runs.recording import Recording
from ltlkit.rules.long_runs.search import Search
from ltlkit.runtime.errors import LimitError
from ltlkit.session.setup import build_problem


def read_table(tmp_path, header, rows):
    path = tmp_path / "run.csv"
    path.write_text("\n".join([header, *rows, ""]))
    return ltlkit.read_traces(path)


@pytest.mark.parametrize("value", ["2.5", "1", "?"])
def test_a_column_that_never_changes_gives_no_rule(tmp_path, value):
    sample = read_table(tmp_path, "time,x", [f"{step},{value}" for step in range(400)])
    with pytest.raises(LimitError, match="no column ever changes"):
        list(from_long_runs(build_problem(sample, {})[2]))


def test_the_kernel_counts_as_the_arrays_do(tmp_path):
    cells = np.random.default_rng(0).choice(["0", "1", "?"], (600, 2), p=[0.2, 0.75, 0.05])
    rows = [f"{step // 300},{a},{b}" for step, (a, b) in enumerate(cells)]
    sample = read_table(tmp_path, "trace,a,b", rows)
    assert len(sample) == 2
    recording = Recording(sample, conditions_of(sample, []))
    search, steps = Search(recording), [-64, -1, 0, 3, 63, 64, 65]
    for pattern in (cell(0, 1),), (Span(0, 9, 1), cell(70, 2)), (Span(0, 500, 3),):
        alone, counts = search._counts(pattern, steps)
        assert alone == recording.occurrences(pattern).sum()
        assert counts.tolist() == [
            [recording.occurrences([*pattern, cell(step, one)]).sum() for one in range(4)]
            for step in steps
        ]
