"""Why a server cannot have its address, in the same words on every platform."""

import errno

# Not `os.strerror`, to which the codes of Windows' sockets are unknown errors.
_CAUSES = {
    errno.EADDRINUSE: "the port is in use",
    errno.EACCES: "this account may not use that port",
}


def why_not_listening(error: BaseException | None) -> str:
    """The cause of a failure to listen."""
    return _CAUSES.get(getattr(error, "errno", 0), "that is not an address of this machine")
