"""What a newcomer meets: the examples, the help, and `learn` with no flag."""

import shlex
from pathlib import Path
from random import Random

import pytest

from ltlkit import InputError, Sample, equivalent, generate, learn, parse, read_traces
from ltlkit.logic.english import in_english
from ltlkit.problem.learner import FEATURES
from ltlkit.report.abilities import ROWS, ability_rows
from ltlkit.session.registry import built_in_learner, learners
from ltlkit.testing import LearnerContract
from tests import test_contract
from tests.conftest import ROOT


def suggestion(outcome):
    """The command that the last line of stderr suggests."""
    last_line = outcome.err.splitlines()[-1]
    assert last_line.startswith("next, ")
    return last_line.partition(": ltlkit ")[2]


def tank_table(count=60, wrong_labels=0, with_labels=True):
    """Runs that are positive if the level stays under 8. The atom `door` tells nothing."""
    rng, lines = Random(0), ["case,level,door,label"]
    for case in range(count):
        levels = [round(rng.uniform(0, 7), 1) for _ in range(4)]
        is_positive = case % 2 == 0 or not with_labels
        if not is_positive:
            levels[rng.randrange(4)] = round(rng.uniform(9, 12), 1)
        label = int(is_positive != (case < wrong_labels)) if with_labels else ""
        lines += [f"{case},{level},{int(step == 0)},{label}" for step, level in enumerate(levels)]
    return "\n".join(lines)


@pytest.mark.parametrize("name", ["hvac", "order-log", "arbiter-lassos", "worker"])
def test_the_suggested_commands_lead_from_an_example_to_a_report(run, name):
    first = run(f"example 'my folder' --name {name}").out.split("`ltlkit ")[1].strip("`\n")
    saved = run(suggestion(run(first)))
    assert saved.code == 0
    run(suggestion(saved))
    assert "<title>ltlkit check" in Path("report.html").read_text()


def test_the_folder_names_the_example_or_else_it_is_hvac(run):
    assert run("example order-log --json").json["name"] == "order-log"
    assert run("example demo --json").json == {"path": "demo", "name": "hvac"}
    assert "hvac, order-log" in run("example").err
    assert "did you mean 'order-log'" in run("example x --name order-logs").err


def test_learn_says_what_it_assumed_what_it_chose_and_what_the_answer_means(run):
    run("generate 'G(a -> F b)' -o t.csv")
    outcome = run("learn t.csv")
    assert outcome.err.splitlines()[:2] == [
        "note: t.csv: assuming --case case --label label",
        "note: learning from 50 positive, 50 negative traces with search, "
        "which takes every label to be right",
    ]
    formula, meaning = outcome.out.splitlines()[:2]
    assert (formula, meaning.strip()) == (
        "G(a -> F b)",
        "Whenever a occurs, b occurs then or later.",
    )
    assert "next" not in run("learn t.csv --json").err


def test_a_suggestion_keeps_the_flags_and_overwrites_nothing(run, write):
    write("my tank.csv", tank_table())
    write("learned.ltl", "mine")
    flags = ["--no-balance", "--define", "high = level > 8", "--timeout", "9"]
    command = suggestion(run(shlex.join(["learn", "my tank.csv", *flags])))
    assert sorted(shlex.split(command)) == sorted(
        ["learn", "my tank.csv", *flags, "-o", "learned-2.ltl"]
    )
    assert run(suggestion(run(command))).code == 0


def test_numbers_are_used_when_the_atoms_fail_and_the_user_left_the_choice(write):
    path = write("tank.csv", tank_table())
    assert str(learn(path).formula) == "G(level < 8)"
    assert learn(path, learner="search").status == "none"
    assert learn(path, max_size=3).status == "none"


def test_the_numbers_bring_a_loss_only_if_none_was_set(write):
    path = write("tank.csv", tank_table(wrong_labels=2))
    result = learn(path, flips=0, prove=False)
    assert (str(result.formula), result.misclassified) == ("G(level < 8)", ("0", "1"))
    assert not learn(path, max_loss=0).misclassified


def test_numbers_that_do_not_help_leave_the_advice_on_wrong_labels(run, write):
    rng = Random(0)
    rows = [f"{n},{rng.random():.2f},{n % 2},{int((n % 2 == 1) != (n < 4))}" for n in range(100)]
    write("t.csv", "\n".join(["case,noise,a,label", *rows]))
    outcome = run("learn t.csv")
    assert outcome.code == 1
    assert "--noisy" in suggestion(outcome)


def test_neither_a_counter_nor_a_mistyped_atom_becomes_a_signal(write):
    def table(typo):
        rows = [f"{n // 4},{n},{n % 2},{typo if n == 5 else n % 3 // 2}" for n in range(40)]
        return write("t.csv", "\n".join(["case,row,a,b", *rows]))

    assert not learn(table(1)).formula.comparisons
    with pytest.raises(InputError, match="column b: '11'"):
        learn(table(11))


def test_a_table_without_labels_gets_rules_about_its_numbers(write):
    result = learn(write("tank.csv", tank_table(with_labels=False)))
    assert any(rule.text.startswith("level stays between 0 and ") for rule in result.rules)


def test_a_signal_that_mostly_reads_0_is_no_mistyped_atom(write):
    rows = [f"{case},{light},{case % 2},{case % 2}" for case in range(8) for light in (0, 0, 300)]
    assert str(learn(write("t.csv", "\n".join(["case,light,a,label", *rows]))).formula) == "a"
    with pytest.raises(InputError, match=r"t\.csv:3: column b: '11' is not 0, 1"):
        learn(write("t.csv", "case,a,b,label\n1,1,0,1\n1,1,11,1\n2,0,1,0\n2,0,0,0\n"))


def test_a_table_that_was_read_as_one_trace_gets_advice(run, write):
    write("log.csv", "Ticket,Stage\n17,open\n17,close\n18,open\n")
    assert suggestion(run("learn log.csv")).startswith("learn log.csv --case Ticket --event Stage ")
    write("long.csv", "x\n" + "\n".join(str(step % 50) for step in range(700)))
    assert len(read_traces("long.csv")) == 1
    assert suggestion(run("learn long.csv")) == "learn long.csv -o learned.ltl"


def test_columns_with_names_of_their_own_get_flags_to_paste(run, write):
    rows = [
        f"B-{n},{step % 2 * (n % 2)},{'PASS' if n % 2 else 'FAIL'}"
        for n in range(6)
        for step in (0, 1)
    ]
    write("runs.csv", "\n".join(["Batch,valve,QA", *rows]))
    command = suggestion(run("learn runs.csv"))
    assert command == "learn runs.csv --case Batch --label QA -o learned.ltl"
    assert run(command).out.splitlines()[0] in ("F valve", "X valve")
    write(
        "log.csv",
        "Claim Ref,Clerk,Step,At\nA,p,open,2024-03-04\nB,q,open,2024-03-05\nA,q,pay,2024-03-06",
    )
    assert "Perhaps: --case 'Claim Ref' --event Step --time At" in run("learn log.csv").err


def test_the_transitions_of_an_activity_can_be_kept_to_one(run, write):
    def event(name, transition):
        attributes = {"concept:name": name, "lifecycle:transition": transition}
        inner = "".join(f'<string key="{key}" value="{text}"/>' for key, text in attributes.items())
        return f"<event>{inner}</event>"

    events = "".join(event(name, one) for name in "ab" for one in ("start", "COMPLETE"))
    write("log.xes", f"<log><trace>{events}</trace></log>")
    assert "--where lifecycle:transition=complete" in suggestion(run("learn log.xes"))
    assert run("convert log.xes --where lifecycle:transition=complete --to lines").out == "a b\n"
    assert "no row has" in run("convert log.xes --where lifecycle:transition=done").err


def test_an_assumption_about_the_steps_of_json_lines_is_noted(run, write):
    write("t.jsonl", '[{"activity": "a"}, {"activity": "b"}]\n')
    assert "assuming --event activity" in run("check 'F a' t.jsonl").err
    write("t.jsonl", '{"label": "maybe", "events": ["a"]}\n')
    assert "column label: 'maybe'" in run("check 'F a' t.jsonl").err


def test_where_keeps_rows_of_a_table_and_is_refused_without_rows(run, write):
    write("t.csv", "case,event,site\n1,a,7\n1,b,8\n2,c,8\n1,d,7\n")
    assert run("convert t.csv --where site=7 --to lines").out == "a d\n"
    write("t.lines", "a b\n")
    write("t.jsonl", '["a", "b"]\n')
    assert [run(f"convert {name} --where x=1").code for name in ("t.lines", "t.jsonl")] == [2, 2]


def test_prove_goes_on_where_search_would_stop(monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr("ltlkit.learners.search.strategy._WORK_FOR_A_PROOF", 0)
    monkeypatch.setattr("ltlkit.learners.search.strategy._PROVING_SHARE", 0)
    sample = generate("G((a & b) -> X c)", count=100)
    assert learn(sample).status == "found"
    proved = learn(sample, prove=True)
    assert proved.status == "minimal" and equivalent(proved.formula, "G((a & b) -> X c)")
    assert learn(Sample.of("a;a", "-;-"), flips=1, prove=True).learner == "search"


@pytest.mark.parametrize(
    ("formula", "sentence"),
    [
        ("G(x >= 1 & x <= 2.5)", "x stays between 1 and 2.5."),
        ("G(x >= 1 & y <= 2)", "x >= 1 and y <= 2 both hold at every step."),
        ("G !(abs(diff(x)) > 2)", "x never changes by more than 2 in one step."),
        ("G !(abs(diff(x, 3)) > 2)", "(abs(diff(x, 3)) > 2) is false at every step."),
        ("G((a & b) -> X c)", "Whenever a and b both hold, c holds at the next step."),
    ],
)
def test_plain_words(formula, sentence):
    assert in_english(parse(formula)) == sentence


def test_the_help_starts_with_the_flags_that_most_people_need(run):
    first_group = run("learn --help").out.split("Most used:\n")[1].split("\n\n")[0]
    assert "--output" in first_group and "--case" in first_group
    assert "--solver" not in first_group
    assert "Reason about specs:\n  equiv" in run("--help").out


def test_the_documented_table_of_features_is_what_the_learners_declare():
    headings, *rows = ability_rows([info for info in learners() if built_in_learner(info.name)])
    page = (ROOT / "docs/reference/learning.md").read_text().replace("`", "")
    table = [headings, ["---"] * len(headings), *rows]
    expected = "\n".join(f"| {' | '.join(row)} |" for row in table)
    assert expected in page, f"the table should be:\n{expected}"


def test_the_contract_runs_every_cell_of_that_table():
    assert ROWS.keys() == FEATURES.keys()
    assert all(hasattr(LearnerContract, f"test_{feature}") for feature in FEATURES)
    suites = [one for name, one in vars(test_contract).items() if name.startswith("Test")]
    built_in = {info.name for info in learners() if built_in_learner(info.name)}
    assert built_in <= {suite.learner for suite in suites}
