"""Questions about an uploaded file, each with its answers ready as reading options."""

from imports.models import SavedLayout, Upload
from imports.operations import storing, uploads
from imports.reader import BadBook, Layout
from imports.reader.advice import Advice, advice_on, advise
from imports.reader.glance import glance_at


def advice_for(upload: Upload) -> Advice | None:
    """Advice for an upload with faults. If the file is small, the suggested answer is tried out first."""
    faults = uploads.faults_of(upload)
    if not any(each.remedy for each in faults.problems):
        return None
    if upload.path.stat().st_size > uploads.AT_ONCE_BYTES:
        return advise(faults, Layout.from_json(upload.layout), None)
    try:
        storing.prepare(upload, upload.path, lambda *_: None)
    except BadBook as error:
        return advice_on(error, upload.path, uploads.AT_ONCE_BYTES)
    return None


def layout_to_keep(upload: Upload, layout: Layout) -> str:
    """The saved layout to add an answer to: the layout in use, or else one named after the source and headings."""
    own = SavedLayout.objects.filter(lender=upload.lender, source=upload.source, name=upload.layout_name)
    if own.exists():
        return upload.layout_name
    if layout.lasting() == Layout.from_json(upload.layout).lasting():
        return ""
    headings = list(glance_at(upload.path, upload.file_name, layout).examples)
    return f"{upload.source}: {', '.join(headings[:3])}"[:100] if headings else ""
