"""Which of the hard paths a run walked, so that a soak can say what it has tested."""

from simulation.judge import close_outs
from simulation.judge.names import is_own
from simulation.judge.record import Record


def reached(scenario, tables):
    """Returns which of the hard paths a run walked."""
    run = Record(scenario, tables)
    clients = [row for row in tables["clients"] if not is_own(row.account)]
    return {
        "clients' cash": bool(clients),
        "a client left owed": any(row.overdue > 0 for row in clients),
        "a client in debt": any(row.overdue < 0 for row in clients),
        "free cash moved": any(e.kind == "move" and e.free_cash for e in tables["client_entries"]),
        "a batch": bool(run.documents("free_cash_batch")),
        "charges": bool(tables["charges"]),
        "a client called": bool(tables["client_calls"]),
        "a forced close": bool(tables["forced_closes"]),
        "a default": bool(tables["defaults"]),
        "a move": bool(run.moves),
        "a delivery": bool(tables["deliveries"]),
        "a close-out": any(n["account"][3] == "P" for _, n in run.documents("close_out_request")),
        "an order to close out": any(close_outs.ordered(run)),
        "a winning bid": any(row.method == "auction" for row in tables["close_outs"]),
        "a cross": any(row.method == "cross" for row in tables["close_outs"]),
        "a missed porting deadline": any(
            row.cause == "porting_deadline" for row in tables["close_outs"]
        ),
        "a recovery": bool(tables["recoveries"]),
        "a repaired fault": run.is_repaired
        and any(row.action == "resend" for row in tables["faults"]),
        "the 2025 rulebook": run.daily,
    }
