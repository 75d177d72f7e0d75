"""Fills the frame of every page: the user's rights, the lender, and the basis of the figures."""

from django.http import HttpRequest

from controls.views.desk import actor_of, desk_of
from ui.frame import Frame


def make_frame(request: HttpRequest) -> Frame:
    actor, desk = actor_of(request), desk_of(request)
    if actor is None or desk is None:
        return Frame(actor.rights if actor else ())
    others = [(lender.pk, lender.name) for lender in actor.lenders if lender != desk.lender]
    return Frame(actor.rights, desk.lender.name, others)


frame_makers = [make_frame]
