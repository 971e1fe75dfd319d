"""A whole plant configuration."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from pydantic import Field

from advisor.config.fields import ConfigPath, Duration
from advisor.config.filter import FilterConfig
from advisor.config.http import HttpConfig
from advisor.config.journal import JournalConfig
from advisor.config.opcua_server import OpcuaServerConfig
from advisor.config.publish import PublishConfig
from advisor.config.section import ConfigError, Problem, Section, did_you_mean, rule
from advisor.config.sources import SourceConfig
from advisor.config.toml import load
from advisor.errors import InputError

# Names end up in node ids, URLs and topics, where dots, slashes and wildcards have meanings.
_NAME = re.compile(r"\w[\w -]{0,63}(?<! )")


class AdvisorConfig(Section):
    """The daemon itself."""

    step: Annotated[Duration, Field(ge=0.05, le=60)] = 1.0
    state_dir: ConfigPath = Field(default=Path("state"), validate_default=True)


class PlantConfig(Section):
    """Any number of filters, with their sources and outputs."""

    advisor: AdvisorConfig = Field(default={}, validate_default=True)
    http: HttpConfig = HttpConfig()
    opcua_server: OpcuaServerConfig = OpcuaServerConfig()
    publish: PublishConfig | None = None
    journal: JournalConfig = JournalConfig()
    sources: dict[str, SourceConfig] = Field(default_factory=dict)
    filters: Annotated[dict[str, FilterConfig], Field(min_length=1)]

    def choose_filter(self, name: str | None) -> str:
        """The filter that a `--filter` option means; it may be left out where there is one."""
        if name is None and len(self.filters) > 1:
            raise InputError(f"say which filter with --filter: {', '.join(self.filters)}")
        if name is not None and name not in self.filters:
            raise InputError(f'there is no filter "{name}"; {did_you_mean(name, self.filters)}')
        return name or next(iter(self.filters))

    @rule
    def _names_are_plain(self) -> Iterator[Problem]:
        for table in ("filters", "sources"):
            for name in getattr(self, table, ()):
                if not _NAME.fullmatch(name):
                    message = "is not a usable name; use up to 64 letters, digits, _, - and spaces"
                    yield Problem(f'{table}."{name}"', message)

    @rule
    def _tags_fit_their_sources(self) -> Iterator[Problem]:
        for name, config in self.filters.items():
            for signal, tag in getattr(config, "tags", {}).items():
                key = f"filters.{name}.tags.{signal}"
                with suppress(AttributeError):  # an unusable key, already reported
                    if tag.source in self.sources:
                        problems = self.sources[tag.source].problems_with(tag)
                        yield from (problem.under(key) for problem in problems)
                    elif tag.source is not None:
                        fix = did_you_mean(tag.source, self.sources)
                        yield Problem(f"{key}.source", f'there is no source "{tag.source}"; {fix}')

    @rule
    def _publishes_to_a_broker(self) -> Iterator[Problem]:
        brokers = [name for name, source in self.sources.items() if source.kind == "mqtt"]
        if self.publish is not None and self.publish.source not in brokers:
            fix = did_you_mean(self.publish.source, brokers)
            yield Problem("publish.source", f"is not an MQTT source; {fix}")

    @rule
    def _publishes_beside_the_tags(self) -> Iterator[Problem]:
        if self.publish is not None:
            tags = (tag for config in self.filters.values() for tag in config.tags.values())
            yield from (problem.under("publish") for problem in self.publish.problems_beside(tags))

    @rule
    def _servers_have_their_own_ports(self) -> Iterator[Problem]:
        if self.http.listen.port and self.http.listen == self.opcua_server.listen:
            yield Problem("opcua_server.listen", "is the same as http.listen; choose another port")

    def problems_running(self) -> Iterator[Problem]:
        """What `run` needs beyond `predict` and `replay`."""
        for name, config in self.filters.items():
            yield from (problem.under(f"filters.{name}") for problem in config.missing_tags())
            for signal, tag in config.tags.items():
                # A sampled tag without a source is entered on the page.
                if tag.source is None and not tag.sampled:
                    message = "is missing; name the [sources] table that this tag comes from"
                    yield Problem(f"filters.{name}.tags.{signal}.source", message)


def load_plant(path: Path) -> PlantConfig:
    """A plant configuration, or an InputError with everything that is wrong in it."""
    return load(PlantConfig, path)


def load_running_plant(path: Path) -> PlantConfig:
    """A plant configuration whose tags can all be subscribed to."""
    plant = load_plant(path)
    if problems := list(plant.problems_running()):
        raise ConfigError(str(path), problems)
    return plant
