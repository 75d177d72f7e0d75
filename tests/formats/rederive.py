"""Run in an installation: works every record out again from its statements, and prints the tables that differ."""

from datetime import date

from config.runtime import application

with application():
    from django.db import transaction

    from controls.access import operator
    from controls.models import Statement, Wording
    from controls.operations import begin_change
    from controls.statements.deriving import derive, derive_records
    from controls.statements.wordings import model_of

    with transaction.atomic():
        for statement in Statement.objects.order_by("pk"):
            lender, table = statement.lender, statement.table
            change = begin_change(operator(), lender, "")
            if model_of(table).in_bulk or table == "capital":
                written = derive(change, statement)
            else:
                keys = Wording.objects.filter(lender=lender, table=table).values_list("key", flat=True)
                written = derive_records(change, table, statement.source, date.min, set(keys))
            if written.touched:
                print(lender, table, statement.source, written.touched)
        print(Statement.objects.count(), "statements")
        transaction.set_rollback(True)
