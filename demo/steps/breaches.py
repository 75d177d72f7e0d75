"""What was done about the breaches: the cured ones are noted, the group's has a plan, and one still needs an owner."""

from datetime import date, timedelta

from breaches.operations.follow_ups import record_follow_up
from breaches.queries.register import register
from demo.stage import Stage

ORDER = 20
PLANS = {
    "C010": "The bridge loan is to be repaid from the borrower's rights issue. Nothing more is lent until then.",
    "Velmora": "Sell down ₹75 crore of the Orsika Alloys loan, and sanction nothing more to the group.",
}


def tell(stage: Stage) -> None:
    risk, risk2 = stage.actor("risk"), stage.actor("risk2")
    for entry in register(stage.nbfc, date.min, stage.today):
        breach = entry.breach
        if plan := PLANS.get(breach.target.code):
            target = (entry.closed_on or stage.today) + timedelta(25)
            record_follow_up(risk, breach, {"owner": "Head of corporate credit", "plan": plan, "target_date": target})
        if plan or entry.closed_on:
            noted_on = min(breach.opened_on + timedelta(18), stage.today)
            noting = {"board_noted_on": noted_on, "board_reference": f"Item 6 of the {noted_on:%B} meeting"}
            record_follow_up(risk2, breach, noting, "From the signed minutes")
