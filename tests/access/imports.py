from django.core.files.uploadedfile import SimpleUploadedFile

from imports.operations import layouts, uploads
from imports.reader import Layout
from notation.dates import today_in_india
from tests.support.access import BOOK_READERS, RISK, Route


def an_upload(world):
    file = SimpleUploadedFile("loans.csv", b"facility_id,counterparty_id,type,outstanding\nF1,A,term_loan,5\n")
    return [uploads.receive(world.actor("risk"), world.lender, [file], source="main", as_of=today_in_india()).pk]


def a_layout(world):
    return [layouts.save_layout(world.actor("risk"), world.lender, "Monthly", Layout(unit="lakh")).pk]


ROUTES = [
    Route("loads", GET=BOOK_READERS),
    Route("load-new", GET=RISK, POST=RISK),
    Route("load", an_upload, GET=BOOK_READERS, POST=RISK),
    Route("load-mapping", an_upload, GET=RISK, POST=RISK),
    Route("load-answer", an_upload, POST=RISK),
    Route("load-original", an_upload, GET=BOOK_READERS),
    Route("load-faults", an_upload, GET=BOOK_READERS),
    Route("load-template", GET=BOOK_READERS),
    Route("book-export", GET=BOOK_READERS),
    Route("layout-remove", a_layout, POST=RISK),
    Route("api-imports", GET=BOOK_READERS, POST=RISK, feed=True),
    Route("api-import", an_upload, GET=BOOK_READERS, feed=True),
    Route("api-import-file", an_upload, GET=BOOK_READERS),
    Route("api-import-submit", an_upload, POST=RISK),
    Route("api-import-discard", an_upload, POST=RISK),
    Route("api-import-redate", an_upload, POST=RISK),
    Route("api-import-reverse", an_upload, POST=RISK),
]
