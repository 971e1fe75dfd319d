"""The `http` table."""

from advisor.config.fields import Address, Listen
from advisor.config.section import Section


class HttpConfig(Section):
    """The port of the page, the API and the metrics."""

    listen: Listen = Address("127.0.0.1", 8080)
