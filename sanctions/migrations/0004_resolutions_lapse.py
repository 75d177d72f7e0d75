from django.db import migrations, models

# A resolution that is already recorded gets the usual six months, from its approval or else from its referral.
BACKFILL = """UPDATE exposures_referral AS referral SET lapses_on = (
    coalesce((SELECT decided_at FROM {approvals} WHERE id = referral.approval_id), referred_at)
    AT TIME ZONE 'Asia/Kolkata' + interval '6 months'
)::date WHERE lifts_threshold"""


def backfill(apps, schema_editor):
    schema_editor.execute(BACKFILL.format(approvals=apps.get_model("controls", "Approval")._meta.db_table))


class Migration(migrations.Migration):
    dependencies = [
        ("sanctions", "0003_sanction_record"),
    ]

    operations = [
        migrations.AddField(
            model_name="referral",
            name="lapses_on",
            field=models.DateField(null=True),
        ),
        migrations.RunPython(backfill, migrations.RunPython.noop),
    ]
