"""A table with many columns is gone through only a few times, and reads as a narrow one does."""

from random import Random

import pytest

from ltlkit import read_traces
from ltlkit.io.formats import decimals, delimited

CELLS = [
    lambda rng: f"{rng.uniform(-9, 9):.3f}",
    lambda rng: rng.choice(["0.0", "0.0", "1.0", "2.5"]),
    lambda rng: rng.choice(["0.0", "1.0"]),
    lambda rng: rng.choice("01"),
    lambda rng: rng.choice(["0", "1", "?", ""]),
    lambda rng: str(rng.randrange(50)),
]


def table(rng, kinds, rows):
    lines = [[f"c{number}" for number in range(len(kinds))]]
    lines += [[kind(rng) for kind in kinds] for _ in range(rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def contents(path):
    sample = read_traces(path)
    measures = sample.measures
    columns = [
        (name, measures.is_nearly_an_atom(name), measures.texts(name).to_list())
        for name in sample.measured
    ]
    return sample.atoms, sample.cells.tolist(), columns


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_reader_agrees_with_the_careful_one_in_few_passes(write, monkeypatch, seed):
    rng, passes, read = Random(seed), [], decimals._read
    monkeypatch.setattr(decimals, "_read", lambda *given: passes.append(1) or read(*given))
    kinds = rng.choices(CELLS, [4, 4, 1, 1, 1, 1], k=40)
    path = write("t.csv", table(rng, [*kinds, CELLS[0]], rng.choice([300, 1100])))
    monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", 10**9)
    careful = contents(path)
    monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", 0)
    assert contents(path) == careful
    assert 1 < len(passes) <= 10


def test_a_header_may_be_longer_than_the_head_of_the_file(write, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 50)
    assert len(read_traces(write("t.csv", table(Random(0), [CELLS[3]] * 40, 20))).atoms) == 40
