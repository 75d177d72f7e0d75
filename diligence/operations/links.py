from datetime import date

from controls.models import Lender
from exposures.edits import Edit
from groups.models import LinkVersion
from norms.book import Link, in_force


def edits_to_record(lender: Lender, link: Link, day: date) -> list[Edit]:
    """Adds the link; or, where one like it is in force, gives that its status. Nothing, if it is confirmed already."""
    alike = LinkVersion.objects.on(lender, day).filter(from_id=link.from_id, kind=link.kind, to_id=link.to_id)
    standing = [each for each in alike if in_force(each.row, day)]
    if any(each.status in ("confirmed", link.status) for each in standing):
        return []
    if standing:
        old = standing[0].row
        return [Edit(old, old._replace(status=link.status, reason=link.reason), day, standing[0].source)]
    return [Edit(None, link._replace(start=day), day)]
