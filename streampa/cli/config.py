"""Options from a TOML file and from the environment. The command line wins, then the environment."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ..base.errors import SettingError
from .guard import guard
from .help import Topics
from .logs import set_up_logs

_PREFIX = "STREAMPA_"
_KAFKA_PREFIX = f"{_PREFIX}KAFKA_"
# The tests' own variables, and those that Kubernetes sets for a service whose name starts with streampa
_NOT_OPTIONS = re.compile(r"STREAMPA_(TEST_.*|(.*_)?(SERVICE_(HOST|PORT.*)|PORT(_\d+_[A-Z_]+)?))")


def _key(parameter: click.Parameter) -> str:
    return parameter.opts[0].lstrip("-").replace("_", "-")


def _variable(key: str) -> str:
    return _PREFIX + key.upper().replace("-", "_")


class Command(Topics):
    """A subcommand with --config, STREAMPA_* variables and the log options."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.context_settings["show_default"] = True
        self.params += [
            click.Option(
                ["--config"],
                metavar="FILE.toml",
                is_eager=True,
                expose_value=False,
                callback=_read_config,
                help="Read options from this file.",
            ),
            click.Option(["--log-format"], type=click.Choice(["text", "json"]), default="text"),
            click.Option(
                ["--log-level"],
                type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
                default="info",
            ),
        ]
        for parameter in self.params:
            parameter.envvar = _variable(_key(parameter))

    def invoke(self, ctx: click.Context) -> Any:
        set_up_logs(ctx.params.pop("log_format"), ctx.params.pop("log_level"), with_time=self.name == "watch")
        known = {_variable(_key(parameter)) for one in _commands(ctx).values() for parameter in one.params}
        for name in os.environ:
            if name.startswith(_PREFIX) and not (
                name.startswith(_KAFKA_PREFIX) or _NOT_OPTIONS.fullmatch(name)
            ):
                _require_known("The environment", name, known)
        settings = kafka_settings(ctx.params["kafka"]) if "kafka" in ctx.params else {}
        files = (value for key, value in settings.items() if key.endswith(("file", "location")))
        also_read = [Path(str(name)) for name in (ctx.meta.get("config"), *files) if name]
        ctx.meta["our_files"] = guard(ctx.params, also_read)
        return super().invoke(ctx)


def kafka_settings(given: Iterable[str]) -> dict[str, object]:
    """The config file's [kafka] table, then STREAMPA_KAFKA_* variables, then KEY=VALUE options."""
    settings = list(click.get_current_context().meta.get("kafka", {}).items())
    settings += [
        (name.removeprefix(_KAFKA_PREFIX), value)
        for name, value in os.environ.items()
        if name.startswith(_KAFKA_PREFIX) and not _NOT_OPTIONS.fullmatch(name)
    ]
    for pair in given:
        key, equals, value = pair.partition("=")
        if not equals:
            raise SettingError("--kafka takes KEY=VALUE, such as security_protocol=SSL.")
        settings.append((key, value))
    return {re.sub("[.-]", "_", key.strip().lower()): value for key, value in settings}


def _commands(ctx: click.Context) -> dict[str, click.Command]:
    root = ctx.find_root().command
    return dict(root.commands) if isinstance(root, click.Group) else {str(root.name): root}


def _require_known(place: str, key: str, known: Iterable[str]) -> None:
    if key not in known:
        close = difflib.get_close_matches(key, known, 1)
        fix = f"Did you mean {close[0]}?" if close else "Remove it; `--help` lists the options."
        raise SettingError(f"{place} has the unknown option {key}. {fix}")


def _read_config(ctx: click.Context, parameter: click.Parameter, path: str | None) -> None:
    """Keys at the top serve every command that has them, and a table such as [watch] serves that one."""
    if path is None:
        return
    import tomllib

    ctx.meta["config"] = path

    try:
        document = tomllib.loads(Path(path).read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise SettingError(f"{path} is not TOML in UTF-8: {error}. Mend that place.") from None
    commands = _commands(ctx)
    tables = {name: document.pop(name) for name in commands if isinstance(document.get(name), dict)}
    given = dict([(None, document), *tables.items()])
    for name, table in given.items():
        users = commands.values() if name is None else [commands[name]]
        known = {_key(option) for user in users for option in user.params} - {"config"}
        for key in table:
            _require_known(path if name is None else f"{path}, in [{name}],", key.replace("_", "-"), known)
    # A test of the targets is of use only on those that `watch` will have.
    served = (None, "watch" if ctx.command.name == "notify-test" else None, ctx.command.name)
    chosen = {key.replace("_", "-"): value for name in served for key, value in given.get(name, {}).items()}
    if isinstance(chosen.get("kafka"), dict):
        ctx.meta["kafka"] = _flattened(chosen.pop("kafka"))
    ctx.default_map = {
        str(option.name): _as_typed(path, option, chosen[_key(option)])
        for option in ctx.command.params
        if _key(option) in chosen
    }


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `security.protocol` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _as_typed(path: str, option: click.Parameter, value: Any) -> str | list[str]:
    """The value as it would be typed, so that it passes the same checks."""
    if option.multiple or option.nargs == -1:
        return [str(one) for one in (value if isinstance(value, list) else [value])]
    if isinstance(value, dict) and option.name == "columns":
        return ",".join(f"{role}={name}" for role, name in value.items())
    if isinstance(value, list | dict):
        raise SettingError(f"{path} gives {_key(option)} several values. Give one, as on the command line.")
    return str(value)
