"""The exceptions. Their messages are the command line's."""


class HyphenError(Exception):
    """A model, file, key or option was refused, or the work failed."""


class RejectedInput(HyphenError):
    """One input has no answer: it was unreadable, or drove the network out of its range."""


class DeviceFailure(HyphenError):
    """The GPU failed, so the same work may succeed on another."""


class HyphenWarning(UserWarning):
    """What the command line prints after `warning:`."""
