from tests.support.access import READERS, Route

PAGES = ("outlook", "changes", "briefing")
ROUTES = [Route(name, GET=READERS) for name in (*PAGES, "api-movements", "api-what-if", "api-cushion", "api-calendar")]
