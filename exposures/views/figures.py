from django.http import HttpRequest

from controls.views.page_context import PageContext
from exposures.queries.positions import Figures


def figures_of(request: HttpRequest, viewer: PageContext) -> Figures:
    """The request's one shared Figures, so that the page and its frame read the terms only once."""
    figures: Figures = vars(request).setdefault("figures", Figures(viewer.lender, viewer.as_of, viewer.known_at))
    return figures
