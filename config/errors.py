class CommandFailed(Exception):
    """Something the operator can put right, said in a sentence. The command exits 1."""

    exit_code = 1


class BadInput(CommandFailed):
    """The command was given something it cannot use. It exits 2."""

    exit_code = 2
