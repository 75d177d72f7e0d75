"""The last quarter's return is signed off."""

from demo.stage import Stage
from norms.disclosures import last_quarter_end
from reports.operations import sign_off

ORDER = 95


def tell(stage: Stage) -> None:
    quarter_end = last_quarter_end(stage.today)
    if stage.nbfc.loads.filter(as_of__lte=quarter_end).exists():
        sign_off(stage.actor("risk2"), stage.nbfc, "large-exposures", quarter_end, note="Filed with RBI")
