"""`python -m config` was released as a way to run the command."""

import runpy

runpy.run_module("cli", run_name="__main__")
