"""Files with a time series on each line: sktime's .ts, and the tables of the UCR archive."""

from random import Random

import numpy as np
import pytest

from ltlkit import InputError, check, read_traces


def contents(sample):
    def values(name, index):
        numbers = sample.measures.numbers(name)[sample.columns(index)]
        return [None if np.isnan(number) else number for number in numbers]

    return [
        (label, *(values(name, index) for name in sample.measured))
        for index, label in enumerate(sample.labels)
    ]


@pytest.mark.parametrize("name", ["t.ts", "t.txt"])
def test_a_ts_file_has_a_labelled_series_a_line(write, name):
    text = "# On: motors\n@problemName M\n@classLabel true 0 1\n@data\n2.5,?:7,8:1\n\n4:5,NaN,6:0\n"
    sample = read_traces(write(name, text))
    assert sample.ids == (f"{name}:5", f"{name}:7")
    assert contents(sample) == [(True, [2.5, None], [7, 8]), (False, [4, None, None], [5, None, 6])]


def test_times_join_the_dimensions(write):
    text = (
        "@timeStamps true\n@targetLabel true\n@data\n"
        "(2024-03-01 10:00:00,2), (2024-03-01 10:02:00,3):(2024-03-01 10:01:00,9):0.5\n"
    )
    sample = read_traces(write("t.ts", text))
    assert contents(sample) == [(None, [0.5] * 3, [2, None, 3], [None, 9, None])]
    assert check("F[60s,60s] dim_1 > 8 & target < 1", sample)


def test_classes_are_named_or_ignored(write):
    path = write("t.ts", "@classLabel true Walk Run Rest\n@data\n2,3:Run\n4,5:Rest\n")
    assert read_traces(path, positive_label="run").labels == (True, False)
    assert read_traces(path, ignore="label").labels == (None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2,3:1\n", ":1: .*@data must come before"),
        ("@classLabel false\n", "no line @data"),
        ("@data\n", "holds no trace"),
        ("@classLabel true 0 1\n@data\n2,3\n", ":3: .*does not end in a colon and the label"),
        ("@classLabel true 0 1\n@data\n2,3:7\n", ":3: '7' is no label"),
        ("@data\n2,3:4,5\n2,3\n", ":3: the number of dimensions is 1, and line 2 has 2"),
        ("@univariate true\n@data\n2,3:1\n", ":3: has 2 dimensions"),
        ("@data\n(0,2),(1,3)\n", ":2: .*need the tag @timeStamps true"),
        ("@timeStamps true\n@data\n(0,2),3\n", r":3: .*\(time,value\)"),
        ("@timeStamps true\n@data\n(0,2),(0,3)\n", ":3: .*two values at the time 0"),
    ],
)
def test_a_bad_ts_file_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_traces(write("t.ts", text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.tsv", "1\t2.5\t-3\t4\n-1\t7\t8\tNaN\n"),
        ("t.csv", "label,t0,t1,t2\n1,2.5,-3,4\n-1,7,8,\n"),
        ("t.txt", "  1.0000000e+00  2.5000000e+00 -3.0 4.0\n -1.0000000e+00  7.0 8.0 NaN\n"),
    ],
)
def test_a_series_a_row_is_refused_with_the_format_that_reads_it(write, name, text):
    with pytest.raises(InputError, match=r"--format.* ucr"):
        read_traces(write(name, text))
    assert contents(read_traces(name, format="ucr")) == [(True, [2.5, -3, 4]), (False, [7, 8])]


@pytest.mark.parametrize("text", ["2020,2021\n2.5,3\n", "22,5,11\n0,1,0\n"])
def test_numbers_may_name_columns(write, text):
    sample = read_traces(write("t.csv", text))
    assert ",".join(sample.atoms + sample.measured) == text.split()[0]


def test_random_series_read_back(write):
    for seed in range(10):
        rng = Random(seed)
        series = [
            (rng.random() < 0.5, [rng.uniform(-9, 9) for _ in range(rng.randint(1, 6))])
            for _ in range(4)
        ]
        ts = "".join(f"{','.join(map(str, values))}:{label:d}\n" for label, values in series)
        ucr = "".join(
            f"{label:d}\t" + "\t".join(map(str, values)) + "\n" for label, values in series
        )
        assert contents(read_traces(write("t.ts", f"@classLabel true\n@data\n{ts}"))) == series
        assert contents(read_traces(write("t.tsv", ucr), format="ucr")) == series
