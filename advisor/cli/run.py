"""`run`: the daemon."""

from advisor.cli.options import PlantFile


def command(plant: PlantFile) -> None:
    """Advise on live tags until stopped. A changed configuration is reloaded."""
    from advisor.shutdown import Shutdown

    with Shutdown() as shutdown:
        from advisor.daemon.service import serve
        from advisor.logs import log_to_stderr

        log_to_stderr()
        shutdown.run(lambda: serve(plant))
