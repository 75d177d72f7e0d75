"""A bond desk's own export: mapped once, saved as a layout, and waiting for a second risk user."""

from django.core.files.base import ContentFile

from demo.stage import Stage
from imports.operations import layouts, uploads
from imports.reader import Layout

ORDER = 90
HEADINGS = ["Deal Ref", "Issuer Code", "Paper", "Carrying Value"]
LAYOUT = Layout(
    mapping=dict(zip(("facility_id", "counterparty_id", "type", "outstanding"), HEADINGS, strict=True)),
    meanings={"type": {"Secured NCD": "bond"}},
)


def tell(stage: Stage) -> None:
    lender, risk = stage.nbfc, stage.actor("risk2")
    layouts.save_layout(risk, lender, "Bond desk", LAYOUT, HEADINGS, "bond-desk")
    lines = [
        f"Invented bond holdings as on {stage.today:%d-%b-%Y} (Rs. in lakh)",
        ",".join(HEADINGS),
        'BD-001,C015,Secured NCD,"1,250.00"',
        "BD-002,C009,CP,800.00",
        'Grand Total,,,"2,050.00"',
    ]
    file = ContentFile("\n".join([*lines, ""]).encode(), "bond-holdings.csv")
    upload = uploads.receive(
        risk, lender, [file], source="bond-desk", as_of=stage.today, reason="The desk's first holdings"
    )
    uploads.start(risk, upload, goes_on=True)
