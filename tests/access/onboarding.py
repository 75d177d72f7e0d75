from tests.support.access import ADMIN, ANYONE, RISK, Route

ROUTES = [
    Route("setup", GET=ANYONE, POST=ANYONE, own_account=True),
    Route("setup-next", GET=RISK),
    *(Route(name, GET=RISK, POST=RISK) for name in ("setup-capital", "setup-limits", "checklist")),
    Route("lenders", GET=ADMIN),
    Route("lender-add", GET=ADMIN, POST=ADMIN),
]
