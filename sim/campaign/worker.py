"""A local worker process: `python -m sim.campaign.worker FD`, started by sim.campaign.local."""

import os
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection


def _end_with_the_campaign() -> None:
    """The campaign holds the other end of standard input, which closes however it dies."""
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_end_with_the_campaign, daemon=True).start()
    from sim.campaign.rows import fly_case

    with suppress(EOFError, ConnectionError), Connection(int(sys.argv[1])) as campaign:
        campaign.send(None)
        while True:
            campaign.send(fly_case(campaign.recv()))


if __name__ == "__main__":
    main()
