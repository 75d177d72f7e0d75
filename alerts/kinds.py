"""The kinds of alert, who may receive each kind, and who receives it by default."""

from typing import NamedTuple

from controls.access import Right


class Kind(NamedTuple):
    label: str
    meaning: str
    right: Right
    # The roles that get it until a user chooses otherwise.
    shown_to: tuple[str, ...]
    mailed_to: tuple[str, ...]


_ALL = ("credit", "risk", "board", "auditor")
KINDS = {
    "breach": Kind("Breach", "An RBI limit is exceeded", Right.READ_POSITIONS, _ALL, ("risk", "board")),
    "over_policy": Kind("Over Board limit", "A Board limit is exceeded", Right.READ_POSITIONS, _ALL, ("risk",)),
    "near": Kind("Near a limit", "An exposure comes near a limit", Right.READ_POSITIONS, ("credit", "risk"), ()),
    "cured": Kind(
        "No longer over", "A breach is cured, or ends another way", Right.READ_POSITIONS, _ALL, ("risk", "board")
    ),
    "no_limits": Kind("No limits", "Limits cannot be calculated", Right.READ_POSITIONS, _ALL, ("risk",)),
    "approval_waiting": Kind(
        "Approval waiting", "A request is waiting for a checker", Right.APPROVE, ("risk",), ("risk",)
    ),
    "referred": Kind(
        "Referred to the Board",
        "A proposal needs the Board’s decision",
        Right.READ_POSITIONS,
        ("risk", "board"),
        ("risk", "board"),
    ),
    "referral_decided": Kind(
        "Board’s decision", "The Board decides on a referral", Right.HOLD, ("credit", "risk"), ("credit", "risk")
    ),
    "hold_expiring": Kind(
        "Reservation expiring", "A reservation has three days left", Right.HOLD, ("credit", "risk"), ("credit", "risk")
    ),
    "hold_restored": Kind(
        "Reservation restored",
        "A reservation’s loan is no longer in the loan book",
        Right.HOLD,
        ("credit", "risk"),
        ("credit", "risk"),
    ),
    "held_over_doubt": Kind(
        "Reserved despite a doubt",
        "Someone asks to reserve while a doubt could change the answer",
        Right.READ_BOOK,
        ("risk", "auditor"),
        ("risk",),
    ),
    "rules_corrected": Kind(
        "Rule corrected",
        "An upgrade corrects a rule, and figures move",
        Right.READ_BOOK,
        ("risk", "auditor"),
        ("risk",),
    ),
    "book_stale": Kind(
        "Upload overdue", "A loan file is later than usual", Right.READ_BOOK, ("risk", "auditor"), ("risk",)
    ),
    "report_due": Kind(
        "Return due", "A return to RBI is due and has not been signed off", Right.READ_BOOK, ("risk",), ("risk",)
    ),
}
LABELS = {name: kind.label for name, kind in KINDS.items()}
