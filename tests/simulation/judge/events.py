"""No event is ignored in silence."""

from simulation.judge.names import member_at

# These give data or a plan, which has its effect later, if at all.
_DATA = "settlement_price index_value share_price yield_curve"
_DATA += " bond_price corporate_action expect_bonds remove_collateral declare_failure"
_CHOICES = "fail_to_pay withhold_proof prove_funds withhold_list"
_CHOICES += " list_bonds withhold_confirmation withhold_bonds withhold_compensation"
_FAULTS = "drop_message delay_message duplicate_message corrupt_message go_offline"


def every_event_has_an_effect_or_a_rejection(run):
    busy = {
        row.time
        for table in ("messages", "documents", "rejections", "notes", "faults")
        for row in run.tables[table]
    }
    refused = {row.reference for row in run.tables["rejections"]}
    for number, event in enumerate(run.events, 1):
        name, day, account = event["do"], str(event["at"].date()), event.get("account")
        if not run.is_calm(day, f"{day} 23:59:59"):
            continue
        # The publishers' events are the only ones at seven minutes past.
        if f"event {number}" in refused or (
            "benchmarks" in run.scenario and event["at"].minute == 7
        ):
            continue
        if name not in f"{_DATA} {_CHOICES} {_FAULTS}".split() and str(event["at"]) not in busy:
            yield f"{event} did nothing"
        if name == "withhold_proof" and any(
            p["account"] == account and p["contract"] == event["contract"]
            for _, p in run.documents("funds_proof")
        ):
            yield f"{event} was ignored"
        if name == "fail_to_pay" and "settlement" not in event:
            alike = [
                e
                for e in run.played(name)
                if e["member"] == event["member"] and str(e["at"].date()) == day
            ]
            brought = sum(
                row.amount
                for row in run.entries(day, "CRED")
                if member_at(row.debit) == event["member"] and row.time[:10] == day
            )
            if alike == [event] and brought > event.get("pays", 0):
                yield f"{event} was ignored"


RULES = [every_event_has_an_effect_or_a_rejection]
