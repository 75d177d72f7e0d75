from django.db import migrations

from accounts.sealing import rewrite, seal, unseal


def pin_tokens(apps, schema_editor):
    for token in apps.get_model("accounts", "Token").objects.all():
        token.lender_ids = list(token.user.lenders.values_list("pk", flat=True))
        token.save(update_fields=["lender_ids"])


def seal_secrets(apps, schema_editor):
    rewrite(apps.get_model("mfa", "Authenticator").objects.all(), lambda user_id, text: seal(user_id, unseal(text)))


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_token_lenders_and_spare_keys"), ("mfa", "0003_authenticator_type_uniq")]
    operations = [migrations.RunPython(pin_tokens), migrations.RunPython(seal_secrets)]
