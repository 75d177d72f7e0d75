"""A credit committee's list, checked and not yet reserved."""

from pathlib import Path
from tempfile import TemporaryDirectory

from committee.operations import check_list
from committee.queries import read_list
from demo.stage import Stage

ORDER = 94
PASTED = """Application no\tBorrower\tAmount\tType\tSector\tPurpose
APP-2050\tC021\t20\tTerm loan\tServices\tA new warehouse
APP-2051\tC015\t40\tTerm loan\t\tA second reactor line
APP-2052\tC016\t25\tWorking capital\t\tDealer stock
APP-2053\tNilgiri Cold Chain Pvt Ltd\t150\tTerm loan\tServices\tThree cold stores
APP-2054\tNilgiri Cold Chain Private Limited\t120\tGuarantee\tServices\tImport of plant
APP-2055\tC003\t25\tTerm loan\t\tKiln repairs
"""


def tell(stage: Stage) -> None:
    with TemporaryDirectory() as folder:
        (file := Path(folder, "list")).write_text(PASTED, encoding="utf-8")
        found = read_list(stage.nbfc, file, "Your list", "crore")
    title = f"Credit committee, {stage.today:%B %Y}"
    check_list(stage.actor("credit"), stage.nbfc, found.rows, title=title, pasted=PASTED, unit="crore")
