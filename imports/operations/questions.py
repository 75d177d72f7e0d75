"""A preview's doubts about its file, each with the answers that a page offers as buttons."""

from collections.abc import Iterator

from imports.operations import regrouping
from imports.reader import Layout, Reading
from imports.reader.problems import for_page


def of_reading(reading: Reading) -> list[dict[str, object]]:
    return [
        {"text": for_page(f"{doubt.evidence} {doubt.settle}".strip()), "answers": list(_answers(doubt.key, reading))}
        for doubt in reading.file_doubts
    ]


def _answers(key: str, reading: Reading) -> Iterator[tuple[str, str]]:
    if key == regrouping.KEY:
        yield "It has moved", Layout(regroup="moved").remedy()
        yield "It is in both", Layout(regroup="both").remedy()
        return
    if key in reading.remedies:
        yield "Count it", reading.remedies[key]
    yield "It is right as read", Layout(settled=(key,)).remedy()
