import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("groups", "0003_merged_index"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="associateversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="counterpartyversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="linkversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="membershipversion",
            name="only_superseded",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="associateversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="ae6e96639258b6e31479c85e049a8b276c07723c",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_956cb",
                    table="groups_associateversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="counterpartyversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="019b366de0b330d359c1483a167215c239660279",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_64b0f",
                    table="groups_counterpartyversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="linkversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="7805dc1b39893288414d972734a049b4b0f9a42b",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_d1fcb",
                    table="groups_linkversion",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="membershipversion",
            trigger=pgtrigger.compiler.Trigger(
                name="only_superseded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.superseded_at IS NOT NULL OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{\"superseded_at\": null}'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="cac8073d832758e02730c7c67a8dc2260b93ea44",
                    operation="UPDATE",
                    pgid="pgtrigger_only_superseded_df894",
                    table="groups_membershipversion",
                    when="AFTER",
                ),
            ),
        ),
    ]
