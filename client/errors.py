"""What the client raises."""


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause and the fix."""


class NoReply(TimeoutError):
    """The daemon did not answer in time. A command may or may not have reached it: the status tells."""
