import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("controls", "0008_refuse_doubtful_holds"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="settingsversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="settingsversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="e60602355615c12fe9c20c13a5df24ac41348920",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_e10a4",
                    table="controls_settingsversion",
                    when="AFTER",
                ),
            ),
        ),
    ]
