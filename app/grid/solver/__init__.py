"""All that needs pypowsybl. It is large and slow to load, so import this only to calculate."""

import logging
import os
from pathlib import Path

_STDERR = 2

# It logs remarks, such as a resistance of zero, as errors. What matters is raised, or is a status.
logging.getLogger("powsybl").setLevel(logging.CRITICAL)


def _prepare() -> None:
    import pypowsybl

    pypowsybl.set_config_read(False)  # a file in the home folder must not change results
    # With the first load flow, its native code writes notices straight to the file descriptor.
    network, kept = pypowsybl.network.create_ieee9(), os.dup(_STDERR)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            pypowsybl.loadflow.run_ac(network)
        finally:
            os.dup2(kept, _STDERR)
            os.close(kept)


_prepare()
