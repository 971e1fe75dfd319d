"""The variables of an OPC UA server, as findings."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from advisor.commissioning.browse import with_options
from advisor.commissioning.finding import Finding, Findings
from advisor.commissioning.text import brief, printable
from advisor.config.opcua_source import OpcuaSourceConfig
from advisor.errors import InputError
from advisor.sources.opcua.browse import Variable, search

_ELEMENTS_SHOWN = 8


async def browse_server(
    config: OpcuaSourceConfig, state_dir: Path, words: Sequence[str], limit: int
) -> Findings:
    """The variables that have every word in their path or node id."""
    try:
        variables, complete = await search(config, state_dir, " ".join(words), limit)
    except InputError as error:  # which may quote the server
        raise InputError(printable(with_options(str(error)))) from None
    found = [finding for variable in variables for finding in _findings(variable)]
    cut = "The search stopped at a limit; add words to narrow it, or raise --limit."
    return Findings(found, [] if complete else [cut])


def _findings(variable: Variable) -> Iterator[Finding]:
    about = variable.data_type
    if variable.range is not None:
        about += f", {brief(variable.range[0])} to {brief(variable.range[1])}"
    path, node = variable.path, {"node": variable.node}
    if isinstance(variable.value, list):
        for index, element in enumerate(variable.value[:_ELEMENTS_SHOWN]):
            note = f"{path}[{index}] ({about}): {brief(element)}"
            yield Finding(path, node | {"index": index}, note, variable.unit)
    else:
        note = f"{path} ({about}): {variable.fault or brief(variable.value)}"
        yield Finding(path, node, note, variable.unit)
