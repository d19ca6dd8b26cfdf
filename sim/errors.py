"""The two ways a command ends badly. Each message is complete: the command line prints it and nothing else."""


class InputError(ValueError):
    """Bad input. The message names the file, key or line, and the fix. Exit status 2."""


class RunError(RuntimeError):
    """A run that started and could not finish. Exit status 1."""
