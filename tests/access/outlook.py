from tests.support.access import READERS, Route

PAGES = ("outlook", "changes", "corrected-rules", "briefing")
API = ("api-movements", "api-corrected-rules", "api-what-if", "api-cushion", "api-calendar")
ROUTES = [Route(name, GET=READERS) for name in (*PAGES, *API)]
