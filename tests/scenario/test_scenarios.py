"""Scenario files: the forms that are read, and the message for each that is not."""

import copy
import unicodedata
from contextlib import suppress
from random import Random

import pytest

import vnclear
from random_markets import random_market
from support import cli, load, small_market
from vnclear.scenario.schema.source import read_source

HEAD = "name: Mẫu\nstart: 2024-03-04\nend: 2024-03-05\n"
CLEAN = HEAD + "members:\n  - id: 001\n    cash: 5\n  - id: 002\n    cash: 5\n"
ONE = HEAD + "members: [{id: 001}]\n"
MOST = 10**14 - 1


@pytest.fixture
def saved(tmp_path):
    def path_of(content):
        path = tmp_path / "scenario.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return path_of


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("ẫ", "â\u0303").encode("cp1258"),
        unicodedata.normalize("NFD", CLEAN),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t\n") + "\t\n\t# note\n",
        CLEAN.replace(" ", "\xa0"),
        f"%YAML 1.1\n---\n{CLEAN}...\n",
        f"---\n---\n{CLEAN}---\n",
        HEAD + "members: [{id: !!str 001, cash: &five 5}, {id: '002', cash: *five}]",
        HEAD + "members: [&first {id: 001, cash: 5}, {<<: *first, id: 002}]",
        HEAD + "members: [&first {id: 001, cash: 5}, {id: 002, <<: [*first, {cash: 6}]}]",
    ],
    ids=range(13),
)
def test_every_way_of_saving_gives_the_same_scenario(saved, content):
    assert read_source(saved(content)).tree == {
        "name": "Mẫu",
        "start": "2024-03-04",
        "end": "2024-03-05",
        "members": [{"id": "001", "cash": "5"}, {"id": "002", "cash": "5"}],
    }


def event(text):
    return f"{ONE}events:\n  - {{at: 2024-03-04 09:00, {text}}}"


def accounts(*each):
    lines = "".join(f"      - {{{text}}}\n" for text in each)
    return f"{HEAD}members:\n  - id: 001\n    accounts:\n{lines}prices: {{VN30F2403: 1250}}\n"


FLOW = "prices: {VN30F2403: 1250}\norder_flow:\n  - {orders_per_day: 1, %s}"
BAD = [
    ("", 0, "", "is empty"),
    ("# nothing yet\n---\n", 0, "", "is empty"),
    ("- a\n- b", 1, "", "expected keys with values"),
    (ONE + "---\n" + ONE, 6, "", "second YAML document"),
    (HEAD + "members:\n\t- id: 001", 5, "", "indented with a tab"),
    (HEAD + "members: [{id: 001}\nseed: 1", 5, "", "starts on line 4"),
    (ONE + "description: \x07", 5, "", "control character"),
    (ONE + "name: again", 5, "name", "twice, first on line 1"),
    (ONE + "[a]: b", 5, "", "a key must be text"),
    (ONE + "seed: *nothing", 5, "seed", "names no finished &nothing"),
    (ONE + "events: &loop [*loop]", 5, "events[0]", "names no finished &loop"),
    (ONE + "rules: {<<: 5}", 5, "rules.<<", "expected an alias"),
    (ONE + "seed: !include other.yaml", 5, "seed", "tags are not read"),
    (ONE + "sede: 1", 5, "sede", "did you mean 'seed'?"),
    (ONE + '"\\e[2J": 1', 5, "'\\x1b[2J'", "unknown key"),
    (HEAD, 1, "members", "is required"),
    (HEAD + "members: []", 4, "members", "at least one"),
    (HEAD + "members: {id: 001}", 4, "members", "expected a list"),
    (HEAD + "members: [{id: 1}]", 4, "members[0].id", "three digits"),
    (HEAD + "members: [{id: 001, cash: 1.5}]", 4, "members[0].cash", "whole dong"),
    (HEAD + "members: [{id: VSD}]", 4, "members[0].id", "reserved"),
    (HEAD + "members: [{id: 001, bic: VSDSVN06}]", 4, "members[0].bic", "reserved"),
    (HEAD + "members:\n- id: 001\n- id: 001", 6, "members[1].id", "already in use"),
    (ONE.replace("03-05", "03-01"), 3, "end", "before the start"),
    (ONE.replace("2024-03-05", "2094-03-05"), 3, "end", "limit of 20 years"),
    (ONE.replace("03-04", "03-09").replace("03-05", "03-10"), 3, "end", "no business day"),
    (ONE.replace("2024-03-04", "04/03/2024"), 2, "start", "such as 2024-03-04"),
    (ONE + "rules: {bond_haircut: 0.05}", 5, "rules.bond_haircut", "such as 17%"),
    (ONE + "rules: {timetable: {sweep: 06:00}}", 5, "rules.timetable", "later than sweep"),
    (ONE + "prices: {VN30F2401: 1}", 5, "prices.VN30F2401", "is not listed"),
    (ONE + "files: {trades: {path: a, dates: us}}", 5, "files.trades.dates", "day-first"),
    (accounts("id: 002C000001"), 7, "members[0].accounts[0].id", "its member's id"),
    (accounts("id: 001C000001", "id: 001C000001"), 8, "members[0].accounts[1].id", "in use"),
    (
        accounts(f"id: 001C000001, name: {'x' * 141}"),
        *(7, "members[0].accounts[0].name", "too long"),
    ),
    (
        accounts("id: 001C000001, holdings: {FPT: 1}"),
        *(7, "members[0].accounts[0].holdings.FPT", "not under"),
    ),
    (
        accounts("id: 001C000001, positions: {VN30F2403: 1}"),
        *(7, "members[0].accounts[0].positions.VN30F2403", "sum to zero"),
    ),
    (
        accounts("id: 001C000001, margin: 1", f"id: 001C000002, margin: {MOST}"),
        *(8, "members[0].accounts[1].margin", "MT amount"),
    ),
    # 400,000 x 1,250 x 100,000 dong on each side make 10**14.
    (
        accounts(
            "id: 001C000001, positions: {VN30F2403: 400_000}",
            "id: 001C000002, positions: {VN30F2403: -400_000}",
        ),
        *(8, "members[0].accounts[1].positions.VN30F2403", "MT amount"),
    ),
    (
        HEAD + f"members:\n- {{id: 001, clearing_fund: {MOST}}}\n- {{id: 002, clearing_fund: 1}}",
        *(5, "members[0].clearing_fund", "MT amount"),
    ),
    (ONE + FLOW % f"accounts: 2, margin: {MOST}", 7, "order_flow[0].margin", "MT amount"),
    (ONE + FLOW % "accounts: 1_000_001", 7, "order_flow[0]", "1,000,000 accounts"),
    (
        HEAD + "members: [{id: 001, bic: VSD101XX}]\n" + FLOW % "members: 1",
        *(4, "members[0].bic", "BIC of member 101"),
    ),
    (event("do: depost"), 6, "events[0].do", "did you mean 'deposit'?"),
    (event("do: deposit, amount: 1"), 6, "events[0].account", "is required"),
    (event("do: repay, member: 009, amount: 1"), 6, "events[0].member", "no member"),
    (event("do: repay, member: 001, amount: [1]"), 6, "events[0].amount", "one value"),
    (event("do: review_collateral").replace("04 09", "09 09"), 6, "events[0].at", "outside"),
    (event("do: bond_price, code: TD1, price: 1"), 6, "events[0].code", "not under `bonds`"),
    (
        event("do: borrow_bonds, account: 001C000001, bond: TD1, units: 1"),
        *(6, "events[0].bond", "not under `bonds`"),
    ),
    (event("do: index_value, index: VN3O, value: 1"), 6, "events[0].index", "mean 'VN30'?"),
    (ONE + "expect: [{count: 1}]", 5, "expect[0].table", "is required"),
    (ONE + "expect: [{table: acounts}]", 5, "expect[0].table", "mean 'accounts'?"),
    (ONE + "expect: [{table: prices, price: NaN}]", 5, "expect[0].price", "a number"),
    (ONE + "expect: [{table: prices, containing: [a]}]", 5, "expect[0].containing", "one value"),
]


@pytest.mark.parametrize(("text", "line", "key", "cause"), BAD, ids=[row[3] for row in BAD])
def test_a_bad_scenario_gets_file_line_key_and_cause(saved, text, line, key, cause):
    path = saved(text)
    with pytest.raises(vnclear.InputError) as caught:
        vnclear.load(path)
    (problem,) = caught.value.problems
    assert problem[:3] == (str(path), line, key)
    assert cause in problem.cause


def test_the_command_names_every_fault_exits_2_and_starts_nothing(saved, tmp_path):
    path = saved(ONE + "sede: 1\nrules: {bond_haircut: 5}")
    result = cli("run", path, "--out", tmp_path / "run")
    assert result.returncode == 2
    assert (
        f"{path}:5: sede: " in result.stderr and f"{path}:6: rules.bond_haircut: " in result.stderr
    )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["missing.yaml", ".", "x" * 300, "a\0b.yaml"], ids=range(4))
def test_a_name_that_is_no_file_is_refused(name):
    with pytest.raises(vnclear.InputError):
        vnclear.load(name)


def test_data_that_holds_itself_is_refused():
    data = {}
    data["members"] = data
    with pytest.raises(vnclear.InputError, match="nested deeper"):
        vnclear.Scenario.from_dict(data)


def slots(tree):
    if isinstance(tree, dict | list):
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield tree, key
            yield from slots(tree[key])


def test_no_value_in_the_wrong_place_escapes_as_another_error():
    random, base, refused = Random(1), random_market(1), 0
    base |= {"events": base["events"][:12], "expect": [{"table": "prices", "where": {"price": 1}}]}
    odd = [None, "", "0", -1, 10**30, [], {}, [[]], [None], {"a": None}, "2099-12-31", "\ud800"]
    for _ in range(200):
        data = copy.deepcopy(base)
        holder, key = random.choice(list(slots(data)))
        holder[key], refused = random.choice(odd), refused + 1
        with suppress(vnclear.InputError):
            vnclear.Scenario.from_dict(data)
            refused -= 1
    assert refused > 150


def test_a_contracts_new_code_is_the_same_contract():
    assert small_market().table("prices", contract="41I1E3000")[0]["contract"] == "VN30F2403"
    head = "name: t\nstart: 2024-03-04\nend: 2024-03-04\nmembers: [{id: '001'}]\n"
    with pytest.raises(vnclear.InputError, match=r"5: .*is VN30F2403, which is already given"):
        load(head + "prices: {VN30F2403: 1250, 41I1E3000: 1251}")
