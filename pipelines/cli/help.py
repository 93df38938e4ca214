"""Commands for a newcomer: listed in the order of need, with no Python types, and forgiving lists."""

import re
from collections import defaultdict
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

# A group stands where its first command does. A command that is missing here comes last.
ORDER = (
    *("demo", "sample", "run", "report"),
    *("explain", "compare", "sql", "what-if", "marginal", "readings", "parameters", "verify"),
    *("portfolio", "backtest", "refit", "import"),
    *("fetch", "market", "template", "formats", "sample-histories"),
    *("stress", "project", "rates", "group", "loan-size", "aoltv", "national-hpi", "hpi", "benchmark"),
    *("up", "status", "calendar", "review", "amend", "finalize", "backfill", "publish", "mail"),
    "compose-env",
)


def _write_sections(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows)


class Group(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=lambda name: ORDER.index(name) if name in ORDER else len(ORDER))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        width = max(map(len, self.commands))
        for name in self.list_commands(ctx):
            command: Any = self.commands[name]
            summary = command.short_help or command.help.partition("\n\n")[0]
            sections[command.rich_help_panel or "Commands"].append((name.ljust(width), summary))
        sections["Options"] = [row for each in self.get_params(ctx) if (row := each.get_help_record(ctx))]
        _write_sections(formatter, sections)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The shell parts a list typed as `10%, 20%`. This puts it together again."""
        lists = {name for each in self.params if each.metavar == "LIST" for name in each.opts}
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in lists and words[-1].endswith(",") and word[:2] != "--":
                words[-1] += word
            else:
                words.append(word)
        return super().parse_args(ctx, words)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                term = re.sub(r"<(\S+\|\S+)>", r"\1", row[0])
                if parameter.param_type_name == "argument":
                    sections["Arguments"].append((term.partition(" <")[0], row[1]))
                else:
                    sections[getattr(parameter, "rich_help_panel", None) or "Options"].append((term, row[1]))
        _write_sections(formatter, dict(sorted(sections.items())))


def lay_out(app: typer.Typer) -> None:
    """Gives every command under `app` the layout above."""
    for command in app.registered_commands:
        command.cls = Command
    for group in app.registered_groups:
        group.cls = Group
        if group.typer_instance:
            lay_out(group.typer_instance)
