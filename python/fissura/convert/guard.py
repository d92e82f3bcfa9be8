"""Runs a reader in a process of its own, with limits on its time and its memory.

On a damaged file HDF5 may crash, and meshio may wait for ever for the line that ends a section.
"""

import multiprocessing
import os
import resource
import signal
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from ..errors import FissuraError, InputError
from ..text import excerpt
from .model import Model

# Of the processor's time, so that a busy machine refuses nothing. A regular mesh may be packed a thousandfold.
SECONDS, SECONDS_PER_BYTE = 5.0, 1e-5
BYTES, BYTES_PER_BYTE = 2 * 10**9, 5000
SIZES = Path("/proc/self/statm")
DAMAGED = "It is damaged or cut off, or in another format: export it again, or name its format with --format."


def limit_memory(memory: int) -> None:
    """Only Linux tells a process its size, so elsewhere its memory has no limit."""
    if SIZES.exists():
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (memory if hard == resource.RLIM_INFINITY else min(memory, hard), hard))


def allow(path: Path) -> None:
    """Widens the limits for a file that is about to be read. Outside the reader's process it does nothing."""
    if left := signal.getitimer(signal.ITIMER_PROF)[0]:
        size = path.stat().st_size
        signal.setitimer(signal.ITIMER_PROF, left + SECONDS_PER_BYTE * size)
        limit_memory(resource.getrlimit(resource.RLIMIT_AS)[0] + BYTES_PER_BYTE * size)


def work(read: Callable[[Path], Model], path: Path, pipe: Connection, far_end: Connection) -> None:
    # While it is open here, a result would wait for ever for a parent that was killed.
    far_end.close()
    warnings.simplefilter("ignore")
    # What a library prints as it crashes is no message for the user.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    limit_memory(BYTES + (int(SIZES.read_text().split()[0]) * resource.getpagesize() if SIZES.exists() else 0))
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    result: Model | FissuraError | str
    try:
        allow(path)
        result = read(path)
    except FissuraError as error:
        result = error
    except MemoryError:
        result = "it asks for more memory than the machine has, or than a file of its size can need"
    # The libraries fail in every way.
    except Exception as error:
        result = excerpt(f"{type(error).__name__}: {error}").rstrip(".: ")
    signal.setitimer(signal.ITIMER_PROF, 0)
    limit_memory(2**62)
    pipe.send(result)


def guarded(read: Callable[[Path], Model], path: Path, title: str) -> Model:
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=work, args=(read, path, theirs, ours))
    process.start()
    theirs.close()
    try:
        with ours:
            result = ours.recv()
    except (EOFError, OSError):
        process.join()
        result = "its reader comes to no end" if process.exitcode == -signal.SIGPROF else "its reader crashes"
    finally:
        process.kill()
        process.join()
    if isinstance(result, Model):
        return result
    raise InputError(f"{path} cannot be read as {title} ({result}). {DAMAGED}") if isinstance(result, str) else result
