"""A program written against the last release finds what its docs offered, under the names that they gave."""

import subprocess
import sys
from importlib import import_module

import pytest
from django.db import connection

import compat
from config.celery import app

OFFERED = {
    **dict.fromkeys((f"norms.{name}" for name in ("validation", "parties", "ties", "serialise", "portfolio")), ""),
    **dict.fromkeys((f"norms.{name}" for name in ("succession", "idle_limits", "disclosures", "overview")), ""),
    **dict.fromkeys((f"norms.{name}" for name in ("investments", "comparisons", "scenarios", "cushion")), ""),
    "norms.book": "Book Facility Counterparty Snapshot",
    "norms.vocabulary": "FACILITY_TYPES",
    "norms.rulebook": "load_rulebook Rulebook",
    "norms.rules": "Rules",
    "norms.capital": "capital_on Capital",
    "norms.facilities": "measure",
    "norms.trades": "measure_trades",
    "norms.groups": "Connections Group",
    "norms.ledger": "Ledger",
    "norms.ceilings": "Terms",
    "norms.positions": "judge Position",
    "norms.tallies": "Tallier add_up",
    "norms.assessment": "assess",
    "norms.checks": "check Answer open_desk",
    "norms.desk": "Desk",
    "norms.portfolio_desk": "PortfolioDesk",
    "norms.advice": "remedies verdict_warnings",
    "norms.consolidation": "prefixed",
    "norms.large_exposures": "large_exposures",
    "norms.reliance": "Reliance",
    "norms.movement": "movement",
    "norms.turning": "Turn row_turning_days",
    "config.cli": "main",
    "config.commands.check": "register",
    "config.errors": "BadInput CommandFailed",
    "config.runtime": "application",
    "controls.api.base": "Route",
    "controls.approvals": "register submit",
    "controls.locking": "book_locked snapshot",
    "controls.memory": "remembered",
    "controls.models": "Statement Version",
    "controls.views.desk": "Desk page",
    "groups.models": "Target",
    "exposures.edits": "Edit",
    "exposures.models": "Breach CarriedTotals Check ExcessSpan ExposureSpan Hold Pending Standing StatusChange Total",
    "exposures.operations.changes": "propose prepare",
    "exposures.operations.checks": "keep_check",
    "exposures.operations.holds": "place_hold release_hold sanction_hold",
    "exposures.operations.loading": "store Delivery",
    "exposures.queries.book": "ledgers",
    "exposures.queries.effects": "effect_of_edits effect_of_change",
    "exposures.queries.positions": "Figures",
    "exposures.queries.targets": "Surroundings trend",
    "exposures.recompute.queue": "catch_up",
}


@pytest.mark.parametrize("name", sorted({*OFFERED, *compat.MODULES, *compat.NAMES}))
def test_it_can_be_imported(name):
    module = import_module(name)
    wanted = [*OFFERED.get(name, "").split(), *compat.NAMES.get(name, ())]
    assert [each for each in wanted if not hasattr(module, each)] == []
    assert not hasattr(module, "never_there")


def test_an_old_name_is_the_same_object_even_as_a_programs_first_import():
    program = (
        "from norms.book import Facility as old; from norms import desk; import norms.tallies;"
        "from norms.book.rows import Facility; from norms.checks.ceiling_tester import CeilingTester;"
        "print(old is Facility, desk.Desk is CeilingTester)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True True\n"
    assert subprocess.check_output([sys.executable, "-m", "config", "--version"], text=True).startswith("headroom ")


def test_tables_and_queued_tasks_keep_their_names(db):
    tables = {f"exposures_{name}" for name in ("check", "hold", "referral", "breach", "followupversion")}
    assert tables <= set(connection.introspection.table_names())
    app.loader.import_default_modules()
    assert {"exposures.tasks.recompute", "exposures.tasks.sweep"} <= set(app.tasks)
