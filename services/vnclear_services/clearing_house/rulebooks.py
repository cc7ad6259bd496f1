"""The rulebooks. One is chosen as the clearing house is wired, and no procedure asks which."""

from vnclear_services.clearing_house.margin.model import IntradayMargin
from vnclear_services.clearing_house.timetable import timetable
from vnclear_services.clearing_house.wiring import Rulebook

DECISION_61 = Rulebook(margin_model=IntradayMargin, timetable=timetable)
