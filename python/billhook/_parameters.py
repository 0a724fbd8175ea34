"""The solver's named settings for tuning."""

import json
import os
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal

from ._errors import BillhookError
from ._process import executable

# Values by their parameters' names, or a TOML file of them.
Parameters = Mapping[str, bool | int | float | str] | str | os.PathLike[str]


@dataclass(frozen=True)
class Parameter:
    """A parameter, with its default for a MILP, its meaning and its range. None stands for an infinite value."""

    name: str
    default: bool | int | float | None
    help: str
    type: Literal["boolean", "integer", "real"]
    least: bool | int | float | None
    most: bool | int | float | None


def parameters() -> list[Parameter]:
    """Every parameter that `parameters=` takes, in the order of their names.

    Raises:
        BillhookError: The solver cannot be started, or fails.
    """
    command = [str(executable()), "parameters", "--json=-"]
    try:
        ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=True)
    except OSError as error:
        raise BillhookError(f"cannot run {command[0]}: {error.strerror}") from error
    except subprocess.CalledProcessError as error:
        raise BillhookError(f"{command[0]} cannot list its parameters: {error.stderr.strip()}") from error
    names = [field.name for field in fields(Parameter)]
    return [Parameter(**{name: entry[name] for name in names}) for entry in json.loads(ended.stdout)]
