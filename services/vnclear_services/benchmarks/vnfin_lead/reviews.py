"""The quarterly reviews: their dates (3.3, 9) and their three steps (3.5, 6.3)."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta

from vnclear_services.benchmarks.vnfin_lead.selection import Companies, Selection
from vnclear_services.benchmarks.vnfin_lead.weights import Constituent, weigh
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.months import add_months, month_end
from vnclear_services.market.settings.benchmark_setup import VnfinLeadSetup


def is_cut_off(day: date, calendar: Calendar) -> bool:
    return day.month % 3 == 0 and day == calendar.roll_back(month_end(day))


def _monday(month: date, which: int, calendar: Calendar) -> date:
    first = month.replace(day=1)
    return calendar.roll_forward(first + timedelta(days=-first.weekday() % 7 + 7 * (which - 1)))


def review_dates(cut_off: date, calendar: Calendar) -> tuple[date, date]:
    """Returns the days of the announcement and of the change."""
    return _monday(add_months(cut_off, 1), 3, calendar), _monday(
        add_months(cut_off, 2), 1, calendar
    )


def under_way(day: date, calendar: Calendar) -> date | None:
    """Returns the day on which a review takes effect, if it has been cut off by `day`."""
    cut_off = calendar.roll_back(month_end(add_months(day, -(day.month % 3))))
    effective = review_dates(cut_off, calendar)[1]
    return effective if cut_off <= day < effective else None


@dataclass
class Review:
    announcement: date
    effective: date
    # Only June's and December's choose members; the others weigh the basket as it stands.
    selection: Selection | None
    # Empty until announced.
    members: dict[str, Constituent] = field(default_factory=dict)
    # Whether a merger, a demerger or published factors have overtaken the announced factors.
    stale: bool = False

    def settle(
        self,
        current: Selection,
        companies: Companies,
        day: date,
        leaving: Collection[str],
        settings: VnfinLeadSetup,
    ) -> tuple[Selection, bool]:
        """Brings the members up to date, and weighs them if they changed; tells whether it did."""
        selection = self.selection or current
        if self.selection:
            for code in list(selection.chosen):
                why = companies[code].why_not_listed(day) or "it is leaving" * (code in leaving)
                if why:
                    selection.drop(code, why)
                    selection.replenish(companies, day, settings.least_members, leaving)
        members = weigh(selection.chosen, companies, settings.cap)
        if changed := self.stale or members.keys() != self.members.keys():
            self.members, self.stale = members, False
            for company in companies.values():
                company.announced = company.facts()
        return selection, changed
