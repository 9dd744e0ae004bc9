"""The command `w3lab`, and `python -m w3lab`."""

import contextlib
import os
import signal
import sys

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def _leave(*_: object) -> None:
    """End at once, with the process that is loading for the workers. An import could swallow an exception."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(Exception):  # Until psutil is loaded, no process has been started.
        for child in sys.modules["psutil"].Process().children():
            child.kill()
    os._exit(0)


def main() -> None:
    """Run the command line."""
    if sys.argv[1:2] in ([], ["serve"]):
        # The imports take seconds, and only then does the server take over the signals.
        for number in _SIGNALS:
            signal.signal(number, _leave)
    from w3lab import cli

    cli.main(prog_name="w3lab")


if __name__ == "__main__":
    # `python -m` puts the current folder first, where a user's param.py would stand in for the library.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))
    main()
