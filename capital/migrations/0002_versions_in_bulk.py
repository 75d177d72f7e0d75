import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("capital", "0001_initial"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="snapshotversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="snapshotversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="57756faf63e5b54360a858f36a6027c8eb16f92b",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_54b24",
                    table="capital_snapshotversion",
                    when="AFTER",
                ),
            ),
        ),
    ]
