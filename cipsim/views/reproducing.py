"""The command that makes a folder's results again, from its manifest."""

from collections.abc import Iterator, Mapping
from typing import Any

from cipsim.hints import command_line
from cipsim.plural import listed
from cipsim.studies.batch.tables import EXPERIMENT, replay_command, roster_file
from cipsim.studies.store.loading import StoredResults
from cipsim.studies.store.manifest import SCENARIO
from cipsim.views.blocks import Block, Code, Section
from cipsim.views.sources import plug_ins_of

AGAIN = "again"  # the folder that the command writes
_LONGEST_SHOWN = 100_000  # bytes of an input file


def how_to_reproduce(results: StoredResults) -> Section:
    manifest = results.manifest
    blocks: list[Block] = [
        "In the folder that holds these results, run:",
        Code(command_line(*command(results))),
    ]
    if own := plug_ins_of(results):
        blocks.append(
            f"Add --plugin with the module or file that defines {listed(own)}. "
            "That code is not in the folder."
        )
    if results.kind == "batch":
        if roster_file(1) in manifest["files"]:
            blocks.append(
                "This sweep reads several inventories, so that command needs the original "
                "scenario and inventories. The next one does not."
            )
        first = results.table("summary").iloc[0]
        replay = replay_command(".", first["point"], 0, command_line(first["mechanism"]))
        blocks += ["To see any one run, with every asset's outcome:", Code(replay)]
    versions = listed(f"{name} {version}" for name, version in manifest["versions"].items())
    blocks.append(f"These results were made with {versions}.")
    for name in (EXPERIMENT, SCENARIO):
        if name in results.files and len(text := results.files.read(name)) <= _LONGEST_SHOWN:
            blocks.append(Code(text.decode().strip(), folded_under=name))
    return Section("How to reproduce", blocks)


def command(results: StoredResults) -> list[str]:
    settings = [f"{key}={value}" for key, value in results.older_defaults.items()]
    ending = [*_flags({"set": settings}), "--out", AGAIN]
    if results.kind == "batch":  # its experiment file holds the other options
        switches = {name: results.options()[name] for name in ("owners", "skip_invalid")}
        return ["cipsim", "batch", EXPERIMENT, *_flags(switches), *ending]
    inputs = [SCENARIO] if SCENARIO in results.manifest["files"] else []
    return ["cipsim", results.kind, *inputs, *_flags(results.options()), *ending]


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, list):
            for entry in value:
                yield from (flag.removesuffix("s"), str(entry))
        elif value is True:
            yield flag
        elif value is False and name == "interim":  # the one switch that may be on unasked
            yield "--no-interim"
        elif value is not None and value is not False:
            yield from (flag, str(value))
