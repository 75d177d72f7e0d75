"""Describes, for the schema, the JSON that norms.serialise writes."""

from typing import Any

from rest_framework import serializers as s

from controls.api.fields import Money, Word
from controls.api.rows import serializer
from norms.book.vocabulary import MEASURES, STATUSES, VERDICTS
from norms.doubts import KINDS


def shape(title: str, /, **fields: Any) -> Any:
    return serializer(title, fields, s.Serializer)


def amounts(*names: str, **options: Any) -> dict[str, Money]:
    return {name: Money(**options) for name in names}


def texts(**options: Any) -> s.ListField:
    return s.ListField(child=s.CharField(), **options)


def _ceiling() -> dict[str, Any]:
    return {
        "source": s.CharField(help_text="`rule`, or `policy` for the Board's own limit."),
        "measure": Word(MEASURES),
        **amounts("addon_exposure", "limit", "headroom", "addon_headroom"),
        "citation": s.CharField(allow_blank=True),
        "information_only": s.BooleanField(),
    }


CapitalBase = shape(
    "CapitalBase",
    as_of=s.DateField(),
    base=Money(help_text="What the limits are a percentage of."),
    **amounts("tier1", "tier2", "owned_fund", "net_owned_fund", allow_null=True),
)
Ceiling = shape("Ceiling", exposure=Money(), **_ceiling())
Position = shape(
    "Position",
    scope=Word(["party", "group"]),
    id=s.CharField(),
    name=s.CharField(),
    members=texts(),
    status=Word(STATUSES),
    **amounts("gross", "exempt", "offset", "moved_out", "exposure", "addon_exposure", "headroom", "addon_headroom"),
    rule_headroom=Money(allow_null=True, help_text="Under RBI's limit alone. `headroom` is the lesser of the two."),
    policy_headroom=Money(allow_null=True, help_text="Under Board policy alone."),
    ceilings=Ceiling(many=True),
)
PortfolioLimit = shape(
    "PortfolioLimit",
    rule=s.CharField(),
    title=s.CharField(),
    status=s.CharField(),
    exposure=Money(),
    limit=Money(allow_null=True),
)
Step = shape("Step", label=s.CharField(), amount=Money(allow_null=True), citation=s.CharField(allow_null=True))
Claim = shape(
    "Claim",
    netted=s.BooleanField(help_text="The figures are those of a netting set of several trades."),
    counterparty_id=s.CharField(),
    reference=s.CharField(allow_blank=True),
    type=s.CharField(),
    **amounts("gross", "exposure"),
    working=Step(many=True),
)
CeilingTest = shape(
    "CeilingTest",
    scope=s.CharField(),
    id=s.CharField(),
    name=s.CharField(),
    before=Money(help_text="Fully drawn, and with live holds."),
    after=Money(),
    held=Money(),
    regulatory=Money(help_text="Today's exposure, as reported."),
    fails=s.BooleanField(),
    minimum=s.BooleanField(help_text="A capital ratio: `after` is the capital needed, and `limit` what there is."),
    **_ceiling(),
)
Remedy = shape(
    "Remedy", kind=s.CharField(), text=s.CharField(), amount=Money(allow_null=True), date=s.DateField(allow_null=True)
)
Doubt = shape(
    "Doubt",
    id=s.CharField(help_text="Changes when its evidence does."),
    kind=s.CharField(help_text=f"One of {', '.join(KINDS)}."),
    parties=texts(),
    amount=Money(allow_null=True),
    material=s.BooleanField(help_text="It would change a status or the verdict, or that cannot be ruled out."),
    outcome=s.CharField(allow_blank=True, help_text="The status or verdict that would follow."),
    at_stake=Money(help_text="The headroom that would be lost."),
    message=s.CharField(help_text="The next four together."),
    **{name: s.CharField(allow_blank=True) for name in ("evidence", "unless", "consequence", "settle")},
)
SourceAge = shape(
    "SourceAge", source=s.CharField(), as_of=s.DateField(), age_days=s.IntegerField(), stale=s.BooleanField()
)
CapitalUse = shape(
    "CapitalUse",
    total_rwa=Money(help_text="With live holds and the proposal, as if fully drawn."),
    **{name: s.CharField(allow_null=True, help_text="A percent, rounded down.") for name in ("crar", "tier1_ratio")},
    **amounts("held", "added"),
    before=s.DictField(help_text="`total_rwa`, `crar` and `tier1_ratio` without the proposal."),
)
Answer = shape(
    "Answer",
    check_id=s.IntegerField(),
    verdict=Word(VERDICTS),
    max_amount=Money(allow_null=True, help_text="The most that fits; null where no limit applies."),
    max_with_board=Money(allow_null=True, help_text="What `max_amount` would be with no related-party threshold."),
    max_amounts=s.ListField(child=Money(allow_null=True), help_text="For each item, with the others as proposed."),
    as_of=s.DateField(),
    rulebook=s.CharField(),
    capital=CapitalBase(),
    binding=CeilingTest(allow_null=True),
    tightest=CeilingTest(allow_null=True, required=False, help_text="The limit that sets `max_amount`."),
    ceilings=CeilingTest(many=True),
    adequacy=CapitalUse(allow_null=True, help_text="After the proposal. Null unless total RWA is known."),
    claims=Claim(many=True),
    remedies=Remedy(many=True),
    wider_effects=texts(help_text="The limits that the Board could raise only for every value or borrower."),
    sources=SourceAge(many=True),
    doubts=Doubt(many=True),
    warnings=texts(),
)
