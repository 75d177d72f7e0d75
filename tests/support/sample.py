from controls.models import Lender

SECRETS = ("Sample Finance", "Arka Steel")


def sample_lender():
    return Lender.objects.create(name="Sample Finance")
