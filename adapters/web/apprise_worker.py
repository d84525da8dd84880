"""This script sends notifications through Apprise. It reads a line of JSON for each, and answers 1 if it was sent.

It runs as a script, and imports nothing of the project.
"""

import json
import os
import sys
import threading
from contextlib import suppress
from typing import Any

MOST_BYTES = 256 * 2**20  # Apprise reads a whole answer into memory, however long it is


def notifier_for(url: str) -> Any:
    """Gives Apprise with this one target, or None if it knows no such URL."""
    import apprise  # slow to import

    # A redirect turns a POST into a GET, whose 200 would count as sent. A URL can ask for it with redirect=yes.
    notifier = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False, async_mode=False))
    return notifier if notifier.add(url) else None


def main() -> None:
    """Sends notifications until standard input ends."""
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        url, title, body, kind, timeout_s = json.loads(line)
        # The daemon ends this process when its time is up, unless the daemon has been killed.
        watchdog = threading.Timer(2 * timeout_s, os._exit, [1])
        watchdog.daemon = True
        watchdog.start()
        print(int(bool(notifier_for(url).notify(body, title, kind, body_format="text"))), file=answers, flush=True)
        watchdog.cancel()


if __name__ == "__main__":
    main()
