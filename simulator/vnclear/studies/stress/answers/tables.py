"""A job's results as the tables that `vnclear stress --show` prints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, fields
from itertools import product
from typing import Any, NamedTuple

from vnclear.errors import input_error, nearest
from vnclear.studies.stress.answers import figures
from vnclear.studies.stress.answers.comparison import comparison, who_pays
from vnclear.studies.stress.answers.concentration import concentration
from vnclear.studies.stress.answers.cover import covers, sizing
from vnclear.studies.stress.answers.results import FIRST_LAYERS, Case, Cause, Job
from vnclear.studies.stress.answers.verdicts import liquidity_by_shock, verdicts
from vnclear.studies.stress.answers.warnings import warnings
from vnclear_services.market.layers import Owner
from vnclear_services.market.parties import member_of

Row = dict[str, Any]
_CASE_FIELDS = [each.name for each in fields(Case)]
_CAUSE_FIELDS = [each.name for each in fields(Cause)]


def _case_row(case: Case) -> Row:
    return {name: getattr(case, name) for name in _CASE_FIELDS} | {
        "case": case.number,
        "fund_needed": case.fund_needed,
        "failed_by_default": case.failed_by_default,
        "clearing_house_loss": None if case.lost is None else case.lost_by(Owner.CLEARING_HOUSE),
    }


def _selections(job: Job) -> Iterable[tuple[str, int]]:
    return product(job.header.settings, job.header.sizes)


def _shocks(job: Job) -> Iterator[Row]:
    labels = {shock.name: shock for shock in job.header.shocks}
    for setting, size in _selections(job):
        for worst in figures.worst_cases(job.select(setting, size)):
            label = labels[worst.shock]
            yield _case_row(worst) | {
                "move": f"{label.move:+.2%}",
                "cut_short": label.cut_short,
                "deepest": worst.deepest,
            }


def _verdicts(job: Job) -> Iterator[Row]:
    for verdict in verdicts(job):
        row: Row = dict.fromkeys(TABLES["verdicts"].columns.split())
        if replay := verdict.replay:
            row |= _case_row(replay.worst) | vars(replay) | {"holds": replay.holds}
        if standard := verdict.standard:
            row |= {
                "standard_holds": standard.holds,
                "loss_over_margin": standard.worst.amount,
                "standard_shock": standard.worst.shock.name,
                "standard_defaulters": standard.worst.defaulters,
            }
        if liquidity := verdict.liquidity:
            row["liquidity_holds"] = liquidity.holds
        for limit in verdict.limits:
            row[f"fails_{limit.nearest.direction}"] = limit.nearest.move
        yield row | {
            "setting": verdict.setting,
            "size": verdict.size,
            "fund": job.fund(verdict.setting),
            "sentence": verdict.sentence,
            "both_hold": verdict.both_hold,
            "cut_short": verdict.cut_short,
        }


def _liquidity(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job):
        for liquid in liquidity_by_shock(job.select(setting, size)):
            morning = liquid.morning
            yield _case_row(liquid.case) | {
                "missed": morning.missed,
                "cash": morning.cash,
                "credit_lines": morning.credit,
                "short": morning.short,
                "holds": liquid.holds,
            }


def _layers(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job) if job.cases else ():
        for layer in figures.distribution(job, setting, size):
            yield {"setting": setting, "size": size} | vars(layer)


def _exposures(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job) if job.cases else ():
        for each in figures.exposures(job, setting, size):
            yield vars(each) | {
                "setting": setting,
                "size": size,
                "member": each.member.id,
                "name": each.member.name,
                "worst_case": each.worst_case and each.worst_case.number,
            }


def _losses(job: Job) -> Iterator[Row]:
    for case in job.cases:
        shared = case.co_defaulter_losses
        for member in sorted({*case.losses, *shared, *case.shortfalls, *case.contagion}):
            defaulted = member in case.shortfalls or member in case.contagion
            yield {
                "case": case.number,
                "member": member,
                "loss": None if member in case.defaulters else case.losses.get(member, 0),
                "shortfall": case.shortfalls.get(member) if defaulted else 0,
                "co_defaulter_loss": None if case.lost is None else shared.get(member, 0),
            }


def _percentiles(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job):
        for spread in figures.spreads(job, setting, size):
            yield {"setting": setting, "size": size} | vars(spread)


def _comparison(job: Job) -> Iterator[Row]:
    for size in job.header.sizes:
        for difference in comparison(job, size):
            change = difference.second - difference.first
            yield {"size": size, "change": change} | vars(difference)


def _who_pays(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job):
        for each in who_pays(job, setting, size):
            changes = {f"{key}_change": amount for key, amount in vars(each.change).items()}
            yield {"setting": setting, "size": size} | vars(each) | vars(each.stake) | changes


def _concentration(job: Job) -> Iterator[Row]:
    for setting in job.standards:
        found = concentration(job, setting)
        for each in found.holders if found else ():
            who = {"setting": setting, "member": each.member.id, "name": each.member.name}
            yield who | vars(each.book) | vars(each.shares)


def _largest_members(job: Job) -> Iterator[Row]:
    for setting in job.standards:
        found = concentration(job, setting)
        for count, shares in found.largest.items() if found else ():
            yield {"setting": setting, "largest": count} | vars(shares)


def _loss_over_margin(job: Job) -> Iterator[Row]:
    header = job.header
    for setting, standard in job.standards.items():
        for shock, amounts in zip(header.shocks, standard.amounts, strict=True):
            for member, amount in zip(header.members, amounts, strict=True):
                yield {
                    "shock": shock.name,
                    "member": member.id,
                    "amount": amount,
                    "setting": setting,
                }


def _cover(job: Job) -> Iterator[Row]:
    for (setting, standard), size in product(job.standards.items(), job.header.sizes):
        if standard.is_measured:
            for cover in covers(job.header, standard.amounts, size, job.header.affiliates):
                yield vars(cover) | {
                    "setting": setting,
                    "size": size,
                    "shock": cover.shock.name,
                    "move": f"{cover.shock.move:+.2%}",
                    "fund": standard.fund,
                    "holds": cover.amount <= standard.fund,
                }


def _accounts(job: Job) -> Iterator[Row]:
    for setting, standard in job.standards.items():
        for cause in standard.causes:
            member, over = member_of(cause.account), cause.loss - cause.margin
            yield {name: getattr(cause, name) for name in _CAUSE_FIELDS} | {
                "setting": setting,
                "member": member,
                "over": over,
            }


def _contributions(job: Job) -> Iterator[Row]:
    for setting in job.standards:
        if not (sized := sizing(job, setting)):
            continue
        for each in sized.contributions:
            yield vars(each) | {
                "setting": setting,
                "member": each.member.id,
                "name": each.member.name,
                "required": each.required,
                "contribution": each.today,
                "change": each.required - each.today,
                "sized_to": sized.basis,
            }


def _opening(job: Job) -> Iterator[Row]:
    for setting, standard in job.standards.items():
        for contract in standard.contracts:
            yield {"setting": setting, "date": standard.date} | vars(contract)


def _morning_after(job: Job) -> Iterator[Row]:
    for setting, standard in job.standards.items():
        for morning in standard.mornings:
            yield {"setting": setting} | vars(morning)


def _clients(job: Job) -> Iterator[Row]:
    typed = {shock.name: shock.typed or shock.name for shock in job.header.shocks}
    for setting, standard in job.standards.items():
        for morning in standard.mornings:
            for client in morning.clients:
                yield {"setting": setting, "shock": typed[morning.shock]} | client._asdict()


def _assumptions(job: Job) -> Iterator[Row]:
    for text in warnings(job):
        yield {"setting": None, "kind": "warning", "text": text}
    for setting, standard in job.standards.items():
        for text in filter(None, [standard.caveat, *standard.assumptions]):
            yield {"setting": setting, "kind": "assumption", "text": text}


class Table(NamedTuple):
    columns: str
    rows: Callable[[Job], Iterable[Row]]
    needs_replay: bool = True


_DEFAULTS = "cash_needed final_loss failed_by_shock failed_by_default"
_SHARES = "margin_share open_interest_share fund_share"
TABLES = {
    "verdicts": Table(
        "setting size holds failures cases fund fund_needed case shock defaulters sentence "
        "standard_holds loss_over_margin standard_shock standard_defaulters both_hold "
        "cash_needed final_loss cut_short liquidity_holds fails_down fails_up",
        _verdicts,
    ),
    "assumptions": Table("setting kind text", _assumptions, False),
    "opening": Table("setting date contract price margin_rate open_interest", _opening, False),
    "cover": Table("setting size shock move defaulters amount fund holds", _cover, False),
    "loss_over_margin": Table("shock member amount", _loss_over_margin, False),
    "accounts": Table(
        "setting shock member account loss margin over close_out_cost", _accounts, False
    ),
    "contributions": Table(
        "setting member name worst shock share minimum required contribution change withdrawing "
        "sized_to",
        _contributions,
        False,
    ),
    "concentration": Table(
        f"setting member name own_margin client_margin open_interest contribution {_SHARES} "
        "days_to_close",
        _concentration,
        False,
    ),
    "largest_members": Table(f"setting largest {_SHARES}", _largest_members, False),
    "morning_after": Table(
        "setting shock member payment advance debt debtors call called close", _morning_after, False
    ),
    "clients": Table("shock account call close debt", _clients, False),
    "shocks": Table(
        f"setting size shock move case defaulters deepest fund_needed contagion {_DEFAULTS} "
        "cut_short",
        _shocks,
    ),
    "cases": Table(
        "case setting size shock defaulters layers fund_needed contagion recovered losses "
        f"{_DEFAULTS} co_defaulter_losses clearing_house_loss",
        lambda job: map(_case_row, job.cases),
    ),
    "losses": Table("case member loss shortfall co_defaulter_loss", _losses),
    "liquidity": Table(
        "setting size shock case defaulters contagion missed cash credit_lines short holds",
        _liquidity,
    ),
    "layers": Table(
        "setting size layer cases cases_reached mean percentile_95 percentile_99 worst", _layers
    ),
    "percentiles": Table(
        "setting size measure shocks percentile_95 percentile_99 worst", _percentiles
    ),
    "exposures": Table(
        "setting size member name cases cases_with_loss expected worst worst_case contagion "
        "failed_by_shock failed_by_default worst_shortfall",
        _exposures,
    ),
    "reverse": Table(
        "setting size direction layer move prices defaulters fund_needed",
        lambda job: map(asdict, job.reverse()),
    ),
    "comparison": Table("size measure unit first second change setting", _comparison),
    "who_pays": Table(
        "setting size party name margin margin_change contribution contribution_change "
        "mean_loss mean_loss_change worst_loss worst_loss_change",
        _who_pays,
    ),
}


def table(job: Job, name: str, flat: bool) -> tuple[list[str], Iterable[Row]]:
    """Returns columns and rows. A flat table has a column for each layer, and lists as text."""
    if name not in TABLES:
        raise input_error(f"a stress job has no table {name!r}; {nearest(name, list(TABLES))}")
    columns, rows = TABLES[name].columns.split(), TABLES[name].rows(job)
    if name in ("loss_over_margin", "clients") and len(job.standards) > 1:
        columns.append("setting")
    if not flat:
        return columns, rows
    layers = dict.fromkeys(job.header.layers(), 0) if "layers" in columns else {}
    if layers:
        place = columns.index("layers")
        columns[place : place + 1] = FIRST_LAYERS
        columns += [layer for layer in layers if layer not in FIRST_LAYERS]
    whole = (layers | row | row["layers"] for row in rows) if layers else rows
    return columns, ({column: _cell(row[column]) for column in columns} for row in whole)


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{key}={inner}" for key, inner in value.items())
    return " ".join(value) if isinstance(value, tuple) else value


def require_standard(job: Job, name: str) -> None:
    """Refuses to pass off a measure that was never taken as one that found nothing."""
    needs_it = name in TABLES and not TABLES[name].needs_replay and name != "assumptions"
    if needs_it and not job.standards:
        raise input_error(
            f"this job, of vnclear {job.header.release}, has no standard measure; "
            "`vnclear stress DIR --overwrite` works it out, and keeps the old answers"
        )


def why_empty(job: Job, name: str) -> str:
    """Returns why a table has no rows, where that could be taken for good news, or else nothing."""
    header = job.header
    if name in ("comparison", "who_pays") and len(header.settings) < 2:
        return "it needs --compare"
    if name == "reverse" and not header.threshold_count:
        return "it needs --reverse"
    of_brokers = name in ("clients", "morning_after")
    is_new = name in ("liquidity", "concentration", "largest_members", "who_pays")
    if not (of_brokers or is_new) or any(True for _ in TABLES[name].rows(job)):
        return ""
    if of_brokers and any(standard.mornings for standard in job.standards.values()):
        return "no shock brings a client to a level of its member's `terms`, or into debt"
    if header.is_earlier:
        return f"vnclear {header.release} did not work it out"
    if name == "liquidity":
        return "it needs a shock, and the replay"
    if is_new:
        return "it needs opening positions"
    if not header.shocks:
        return "it needs a shock"
    return "it needs a member that has opening positions, and either `terms` or `rest_of_market`"


def sheets(job: Job) -> dict[str, tuple[list[str], Iterable[Row]]]:
    """Returns every table that has rows, flat, for a workbook."""
    filled = (name for name in TABLES if any(True for _ in table(job, name, True)[1]))
    return {name: table(job, name, True) for name in filled}
