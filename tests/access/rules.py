from controls.access import operator
from controls.models import Lender, SettingsVersion
from controls.operations import add_lender
from controls.queries import settings_of
from tests.support.access import BOOK_READERS, READERS, RISK, Route
from tests.support.books import edit


def own_file(world):
    old = settings_of(world.lender)
    edit(world.lender, old, old._replace(rulebook="ours.toml", rulebook_text='extends = "nbfc-ml"'))
    return [SettingsVersion.objects.get(rulebook="ours.toml").pk]


def both_books(world):
    whole = add_lender(operator(), "Whole")
    Lender.objects.filter(pk=whole.pk).update(consolidates=world.lender)
    whole.users.set(world.users.values())
    return []


ROUTES = [
    Route("own-rulebook", GET=RISK, POST=RISK),
    Route("rulebook-file", own_file, GET=READERS),
    Route("rule", lambda world: ["group.control_percent"], shared=True, GET=READERS, POST=RISK),
    Route("switch-basis", both_books, POST=READERS),
    Route("suggest-netting-sets", GET=BOOK_READERS),
    Route("api-rulebook", GET=READERS, POST=RISK),
    Route("api-rule-confirmations", POST=RISK),
]
