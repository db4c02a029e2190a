"""`ssa studio`"""

import logging
import secrets
import shlex
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock, Timeout

from ssa.api.job import running
from ssa.api.results import Result
from ssa.corpus.corrections.store.database import FILE, Database
from ssa.corpus.corrections.store.turns import Turns
from ssa.errors import InputError
from ssa.settings.commands import Studio
from ssa.studio.opening import find_store
from ssa.studio.session import Session
from ssa.studio.store import Store

log = logging.getLogger(__name__)


@contextmanager
def opened_store(store: Store) -> Iterator[Turns]:
    store.create()
    try:
        with FileLock(store.folder / ".lock", timeout=0), closing(Database(store.folder / FILE)) as database:
            yield Turns(database)
    except Timeout:
        raise InputError(f"Another studio is using {store.folder}. Go to its page, or stop it first.") from None


def serve(settings: Studio, out: Path) -> Result:
    """Until Ctrl-C. The speakers' profiles are kept up to date in `out`, and exports go there."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError("The studio needs a web server. Install it with: pip install 'ssa[studio]'")
    from ssa.studio import server

    store, token = find_store(settings), secrets.token_urlsafe(24)
    with running(settings) as job, opened_store(store) as turns, server.listening(settings.port) as listener:
        session, (host, port) = Session(job, store, turns, out), listener.getsockname()
        address = f"http://{host}:{port}/?token={token}"
        with session.running():
            print(f"The studio is at {address}", flush=True)  # not in the log
            log.info("Stop it with Ctrl-C. Your work is saved as you go, in %s.", store.folder)
            if settings.browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.serve(server.application(session, token, port), listener)
        keys = {
            "model": session.models.is_trained and session.models.folder,
            "profiles": any(out.glob("profiles/*")) and out,
        }
        if results := [f"{key}={shlex.quote(str(path))}" for key, path in keys.items() if path]:
            log.info("Use the result with %s", " ".join(results))
    return job.result
