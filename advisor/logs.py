"""The log of a long-running command."""

import logging

# These report every retry and every client, at any level. What matters reaches SourceHealth.
_SILENCED = ("asyncua", "amqtt", "transitions", "paho", "aiohttp.access")


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        # Servers and files supply some of the words: they may not forge a line or steer a terminal.
        line = super().formatMessage(record)
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def log_to_stderr(level: int = logging.INFO) -> None:
    """Our own news from `level` up, and only the errors of libraries."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    logging.basicConfig(level=logging.ERROR, handlers=[handler])
    logging.getLogger("advisor").setLevel(level)
    for name in _SILENCED:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
