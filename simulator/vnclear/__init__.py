"""A simulator of Vietnam's derivatives market.

>>> import vnclear
>>> run = vnclear.run(vnclear.load("default-waterfall"))
>>> run.table("defaults", layer="own_fund")[0]["amount"]
10000000000

Only the names that this module and `vnclear.client` export, and the pytest fixtures, are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vnclear.errors import InputError, InvariantError, ServiceError, VnclearError

if TYPE_CHECKING:
    from vnclear.api.backtest import backtest
    from vnclear.api.runs import Run, Scenario, load, open_run, run
    from vnclear.api.simulation import Simulation
    from vnclear.api.stress import StressTest, stress

__all__ = [
    "InputError",
    "InvariantError",
    "Run",
    "Scenario",
    "ServiceError",
    "Simulation",
    "StressTest",
    "VnclearError",
    "backtest",
    "load",
    "open_run",
    "run",
    "stress",
]

if not TYPE_CHECKING:
    # Loaded on first use, so that `vnclear --help` and an unused pytest plugin cost nothing.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'vnclear' has no attribute {name!r}")
        modules = {
            "Simulation": "simulation",
            "StressTest": "stress",
            "backtest": "backtest",
            "stress": "stress",
        }
        return getattr(import_module(f"vnclear.api.{modules.get(name, 'runs')}"), name)
