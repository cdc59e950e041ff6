"""--config: flags in a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

import typer

from ..errors import InputError


def read_config(context: typer.Context, path: Path | None) -> Path | None:
    """A TOML file's keys are flags, which those on the command line override. Its tables wait in `context.meta`."""
    if path is None:
        return None
    from ..parameters import check_name

    try:
        config = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error

    def flags(command: Any) -> dict[str, Any]:
        return {option.opts[0][2:]: option for option in command.params if option.opts[0].startswith("--")}

    root: Any = context.find_root().command
    own = flags(context.command)
    known = {flag for command in root.commands.values() for flag in flags(command)}
    options = [option for command in root.commands.values() for option in command.params]
    opposites = {name[2:]: option.opts[0][2:] for option in options for name in option.secondary_opts}
    context.default_map = {}
    for key, value in config.items():
        if isinstance(value, bool) and (opposite := opposites.get(key.replace("_", "-"))):
            key, value = opposite, not value
        elif isinstance(value, bool) and key == "priors":
            key = "with-priors"
        flag = check_name(key.replace("_", "-"), sorted({"priors", *known} - {"config"}), f"setting in {path} named")
        if isinstance(value, dict):
            context.meta[flag] = value
        elif flag in own:  # the flags of other commands are passed over, so that one file can serve them all
            items = [str(item) for item in value] if isinstance(value, list) else [str(value)]
            if flag in ("data", "params", "shocks", "given", "out", "raw", "input"):
                items = [str(path.parent / item) for item in items]
            context.default_map[own[flag].name] = items if own[flag].multiple else ",".join(items)
    return path
