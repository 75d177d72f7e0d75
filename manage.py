#!/usr/bin/env python
"""Django's own commands, such as `makemigrations` and `check --deploy`, with the database running."""

import sys

from django.core.management import execute_from_command_line

from config.runtime import application

if __name__ == "__main__":
    with application(migrate=False):
        execute_from_command_line(sys.argv)
