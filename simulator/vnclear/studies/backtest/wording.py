"""A backtest in words and rounded figures, for the terminal and the page."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from vnclear.studies.backtest.measures import RISE_DAYS, Likelihood
from vnclear.studies.backtest.questions import VN30F
from vnclear.studies.backtest.replay import NOTICE_DAYS, Backtest, rate_name, tool_name
from vnclear.studies.backtest.tables import side
from vnclear.studies.backtest.trial import Trial
from vnclear.text.words import listed
from vnclear_services.market.settings.margin_rate import DECISION_26

BREACH_HEADINGS = ("method", "date", "until", "rate", "move", "uncovered", "side")
COMPARISON_HEADINGS = (
    *("method", "breaches", "mean rate", "extra margin", "peak-to-trough"),
    *(f"{RISE_DAYS}-day rise", "largest fall", "Kupiec", "Christoffersen"),
)
_SECOND_HAND = "is second-hand, and its n is assumed to be the days to close a position"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _breach_count(trial: Trial) -> str:
    count = len(trial.breaches)
    return f"{count:,} breach{'es' * (count != 1)}"


def setting(result: Backtest) -> Iterator[str]:
    """Yields the sentences that say what was tested."""
    rules, model, days = result.questions.rules, result.model, result.model.days
    yield (
        f"The rate at each of {len(days):,} closes, {days[0].day} to {days[-1].day}, "
        f"against the {rules.liquidation_days}-day move that followed."
    )
    yield (
        f"The model uses {rules.window} returns and z = {rules.z}, which promises to "
        f"cover {1 - model.promised:.2%} of moves, up or down."
    )
    if rules.formula == DECISION_26:
        yield f"Its formula, Decision 26's, {_SECOND_HAND}."
    if rules.tools:
        yield f"Its tools: {listed([tool_name(*tool) for tool in rules.tools.items()])}."
    if not rules.scheduled:
        yield "Its rate is reset at every close, and not on the rulebook's calendar."
    if rules.scheduled or result.compared:
        yield (
            f"As operated, the rate is reviewed on days {listed(list(map(str, rules.review_days)))}"
            f" of each month, and applies {NOTICE_DAYS} closes later."
        )
    if result.questions.in_force:
        (_, first), *changes = VN30F.margin_rates
        later = listed([f"{rate_name(rate)} from {day}" for day, rate in changes])
        yield f"The rate in force is VN30F's, as reported: {rate_name(first)} at first, {later}."
    if model.out_of_range:
        cause = (
            "the formula gave no rate above zero, and the least one was used"
            if rules.formula == DECISION_26
            else "the Cornish-Fisher expansion was out of its range, and the window's largest move "
            "was a floor"
        )
        yield f"On {len(model.out_of_range):,} of the days {cause}."


def p_value_text(test: Likelihood | None) -> str:
    if test is None:
        return "no test"
    return f"{test.p_value:.3f}" if test.p_value >= 0.001 else "below 0.001"


def points(share: Decimal) -> str:
    return f"{share * 100:.2f} points" if share else "none"


def rise(trial: Trial) -> str:
    start, end = trial.rise
    return points(trial.rates[end] - trial.rates[start])


def _extra_margin(trial: Trial, base: Trial) -> str:
    return f"{extra:+.1%}" if (extra := trial.extra_margin(base)) else "none"


def figures(trial: Trial) -> dict[str, str]:
    """Returns each figure of a method, by its name."""
    (start, end), rates, days = trial.rise, trial.rates, trial.days
    growth = f" ({rates[end] / rates[start] - 1:+.0%})" if end else ""
    return {
        "breaches": f"{len(trial.breaches):,}",
        "of longs, of shorts": f"{trial.falls:,}, {len(trial.breaches) - trial.falls:,}",
        "expected breaches": f"{trial.expected:.1f}",
        "coverage": f"{trial.coverage:.2%}",
        "Kupiec's ratio": f"{trial.kupiec.ratio:.2f}",
        "Kupiec's p-value": p_value_text(trial.kupiec),
        "Christoffersen's p-value": p_value_text(trial.christoffersen),
        "lowest rate": f"{min(rates):.2%}",
        "mean rate": f"{trial.mean_rate:.2%}",
        "highest rate": f"{max(rates):.2%}",
        "peak-to-trough": f"{trial.peak_to_trough:.2f}",
        f"largest {RISE_DAYS}-day rise": rise(trial) + growth,
        "dates of that rise": f"{days[start].day} to {days[end].day}" if end else "",
        "largest fall": points(trial.largest_fall),
    }


def comparison(result: Backtest) -> list[tuple[str, ...]]:
    """Returns a row for each method, under the COMPARISON_HEADINGS."""
    return [
        (
            trial.name,
            f"{len(trial.breaches):,}",
            f"{trial.mean_rate:.2%}",
            _extra_margin(trial, result.base),
            f"{trial.peak_to_trough:.2f}",
            rise(trial),
            points(trial.largest_fall),
            p_value_text(trial.kupiec),
            p_value_text(trial.christoffersen),
        )
        for trial in result.trials
    ]


def comparison_notes(result: Backtest) -> Iterator[str]:
    """Yields what a reader of the comparison must know."""
    base = "as operated" if result.compared else "of the model without tools"
    yield f"Extra margin is the mean rate over that {base}. The two tests show p-values."
    if result.compared:
        yield "The methods below “as operated” follow its calendar."
    for trial in result.compared:
        if trial.name == "Decision 26":
            yield (
                f"Decision 26's formula {_SECOND_HAND}. It is tested, and its extra margin "
                f"measured, on {len(trial.days):,} closes from {trial.days[0].day}."
            )


def _verdict(trial: Trial) -> str:
    found = f"{_breach_count(trial)} where {trial.expected:.1f} were expected"
    if trial.kupiec.rejects:
        test = f"Kupiec's test finds {trial.finding}"
    elif trial.expected < 1:
        test = "so short a history says little"
    else:
        test = "Kupiec's test does not reject the promised coverage"
    if trial.christoffersen and trial.christoffersen.rejects:
        test += "; Christoffersen's test finds that they are not independent"
    return f"{capitalised(trial.name)}: {found}; {test}."


def verdicts(result: Backtest) -> Iterator[str]:
    """Yields a sentence on the model and on each given rate, then what calendar and tools did."""
    model, base = result.model, result.base
    yield from map(_verdict, (model, *result.given))
    if result.compared:
        yield (
            f"Without tools the estimate has {_breach_count(base)} as operated, and "
            f"{len(result.compared[0].breaches):,} if it is reset daily."
        )
    elif result.questions.rules.tools:
        yield (
            f"The tools cost {model.extra_margin(base):.1%} more margin. Without them: "
            f"{_breach_count(base)}, a mean rate of {base.mean_rate:.2%} and a peak-to-trough of "
            f"{base.peak_to_trough:.2f}."
        )


def breaches(trials: Sequence[Trial]) -> list[tuple[str, ...]]:
    """Returns a row for each breach, under the BREACH_HEADINGS."""
    return [
        (
            trial.name,
            str(day.day),
            str(day.until),
            f"{rate:.2%}",
            f"{day.move:+.2%}",
            points(abs(day.move) - rate),
            side(day),
        )
        for trial in trials
        for day, rate in trial.breaches
    ]
