import django.db.models.functions.text
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("controls", "0009_versions_in_bulk"),
        ("exposures", "0008_move_out_of_exposures"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="derivativeversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="facilityversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="limitversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="repoversion",
            name="only_superseded",
        ),
        migrations.RemoveIndex(
            model_name="derivativeversion",
            name="derivativeversion_ref",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facilityversion_ref",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facility_party",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facility_provider",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facility_debtor",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facility_deducted",
        ),
        migrations.RemoveIndex(
            model_name="facilityversion",
            name="facility_issuer",
        ),
        migrations.RemoveIndex(
            model_name="repoversion",
            name="repoversion_ref",
        ),
        migrations.AlterField(
            model_name="derivativeversion",
            name="counterparty_id",
            field=models.TextField(db_collation="C"),
        ),
        migrations.AlterField(
            model_name="repoversion",
            name="counterparty_id",
            field=models.TextField(db_collation="C"),
        ),
        migrations.AddIndex(
            model_name="derivativeversion",
            index=models.Index(fields=["lender", "ref", "superseded_at", "valid_until"], name="derivative_ref"),
        ),
        migrations.AddIndex(
            model_name="derivativeversion",
            index=models.Index(fields=["counterparty_id", "superseded_at", "valid_until"], name="derivative_party"),
        ),
        migrations.AddIndex(
            model_name="derivativeversion",
            index=models.Index(
                condition=models.Q(("source", ""), _negated=True),
                fields=["lender", "superseded_at", "valid_until", "recorded_at"],
                name="derivative_current",
            ),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(fields=["lender", "ref", "superseded_at", "valid_until"], name="facility_ref"),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(fields=["counterparty_id", "superseded_at", "valid_until"], name="facility_party"),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(
                condition=models.Q(("source", ""), _negated=True),
                fields=["lender", "superseded_at", "valid_until", "recorded_at"],
                name="facility_current",
            ),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(
                condition=models.Q(("cover_provider", ""), _negated=True),
                fields=["cover_provider", "superseded_at", "valid_until"],
                name="facility_provider",
            ),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(
                condition=models.Q(("debtor_id", ""), _negated=True),
                fields=["debtor_id", "superseded_at", "valid_until"],
                name="facility_debtor",
            ),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(
                condition=models.Q(("deducted__gt", 0)),
                fields=["lender", "superseded_at", "valid_until"],
                name="facility_deducted",
            ),
        ),
        migrations.AddIndex(
            model_name="facilityversion",
            index=models.Index(
                django.db.models.functions.text.Substr("isin", 4, 4),
                models.F("superseded_at"),
                models.F("valid_until"),
                condition=models.Q(("isin", ""), _negated=True),
                name="facility_issuer",
            ),
        ),
        migrations.AddIndex(
            model_name="repoversion",
            index=models.Index(fields=["lender", "ref", "superseded_at", "valid_until"], name="repo_ref"),
        ),
        migrations.AddIndex(
            model_name="repoversion",
            index=models.Index(fields=["counterparty_id", "superseded_at", "valid_until"], name="repo_party"),
        ),
        migrations.AddIndex(
            model_name="repoversion",
            index=models.Index(
                condition=models.Q(("source", ""), _negated=True),
                fields=["lender", "superseded_at", "valid_until", "recorded_at"],
                name="repo_current",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="derivativeversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="c42553efb8fac43721ec0ca70c57322a4b19215c",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_ecf11",
                    table="exposures_derivativeversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="facilityversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="2cff2ed60cadbfd4cc0204f2b8584d28eb0269e8",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_fb119",
                    table="exposures_facilityversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="limitversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="2d44c846b0804ca7608dcf67f68f10f0aa5c4f1b",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_c4c37",
                    table="exposures_limitversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="repoversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="bf7cbb32f59dee78e122ae334d84dff5dc600cc4",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_26aca",
                    table="exposures_repoversion",
                    when="AFTER",
                ),
            ),
        ),
    ]
