"""Finds the program that the wheel carries, and runs it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from threading import Thread

from ._errors import BillhookError, InputError, Interrupted
from ._result import Result

# The solver's exit status for bad usage or a bad file.
_REFUSED = 2


def executable() -> Path:
    """The `billhook` program: `$BILLHOOK_BINARY`, else this package's own, else the one on the path."""
    if chosen := os.environ.get("BILLHOOK_BINARY"):
        return Path(chosen)
    for distribution in metadata.distributions(name="billhook"):
        for file in distribution.files or []:
            if file.name == "billhook" and Path(file.locate()).is_file():
                return Path(file.locate()).resolve()
    if found := shutil.which("billhook"):
        return Path(found)
    raise BillhookError("the billhook program is not installed; set BILLHOOK_BINARY to its path")


def in_own_names(message: str, columns: Sequence[str], rows: Sequence[str]) -> str:
    """A `message` about a scratch file `model.mps`, with these names for its `x0` and `r0` and so on."""
    names = {f"x{at}": name for at, name in enumerate(columns)} | {f"r{at}": name for at, name in enumerate(rows)}
    cause = re.sub(r"^.*model\.mps(, line \d+)?: ", "", message)
    return re.sub(r"\b[xr]\d+\b", lambda found: names.get(found[0], found[0]), cause)


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "parameters" and isinstance(value, Mapping):
            yield from (f"--set={parameter}={setting}" for parameter, setting in value.items())
        elif value is True:
            yield flag
        elif value is not None and value is not False:
            yield f"{flag}={value}"


def run(
    file: Path,
    options: Mapping[str, object],
    log: bool,
    folder: Path,
    relabel: Callable[[Result], Result] = lambda result: result,
    program: Path | None = None,
    command: str = "solve",
) -> Result:
    """Solves `file`. `folder` is for scratch files, and `relabel` turns the file's labels into the caller's."""
    output = folder / "result.json"
    flags = _flags({**options, "json": output, "quiet": not log})
    words = [str(program or executable()), command, *flags, "--", str(file)]
    try:
        process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise BillhookError(f"cannot run {words[0]}: {error.strerror}") from error
    last_lines: deque[str] = deque(maxlen=20)

    def listen() -> None:
        for line in process.stdout or ():
            last_lines.append(line)
            if log:
                sys.stderr.write(line)

    def result() -> Result:
        return relabel(Result.from_json(json.loads(output.read_text(encoding="utf-8"))))

    listener = Thread(target=listen, daemon=True)
    with process:
        try:
            listener.start()
            process.wait()
        except KeyboardInterrupt:
            # The solver still writes its result and its checkpoint. A second Ctrl-C does not wait for that.
            process.send_signal(signal.SIGINT)
            process.wait()
            raise Interrupted(result() if output.exists() else None) from None
        finally:
            process.kill()
            listener.join()
    if process.returncode == 0:
        return result()
    before, found, cause = "".join(last_lines).rpartition("error: ")
    message = (cause if found else before + cause).split("\n\nUsage:")[0].strip()
    kind = InputError if process.returncode == _REFUSED else BillhookError
    raise kind(message or f"the solver ended with status {process.returncode}")
