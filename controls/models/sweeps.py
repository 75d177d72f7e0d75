from django.db import models


class Sweep(models.Model):
    """When a scheduled task last ran to its end."""

    name = models.TextField(primary_key=True)
    finished_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
