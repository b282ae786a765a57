"""Write the manual's generated pages from the source: `python scripts/reference.py`, in .venv.

    docs/ports.md      from the headers of the Verilog modules, and the cycle-accurate models
    docs/commands.md   from the commands' own parsers
    docs/api.md        from signatures and docstrings

tests/project/test_docs.py fails if a page is not what this script would write.
"""

import argparse
import ast
import importlib
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from sqnl_flow import cli, parameters
from sqnl_tb import registry
from sqnl_tb.description import Core

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "`python scripts/reference.py` writes this page from the source. Do not edit it by hand."


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def page(title: str, introduction: str, sections: Sequence[str]) -> str:
    return "\n\n".join([f"# {title}", textwrap.fill(f"{introduction} {NOTICE}", 120), *sections]) + "\n"


# The Verilog modules

PARAMETER = re.compile(r"\s*parameter\s+(?:integer|\[.*?\])?\s*(\w+)\s*=\s*(.+?),?\s*(?://\s*(.*))?")
PORT = re.compile(r"\s*(input|output)\s+(?:wire|reg)\s+(signed)?\s*(\[.*?\])?\s*(\w+),?\s*(?://\s*(.*))?")

# What each port is. A comment beside it in the Verilog is added to this.
PORTS = {
    "clk": "the clock; rising edge",
    "aclk": "the clock; rising edge",
    "rst": "reset",
    "aresetn": "reset",
    "in_valid": "the operands are valid; hold them until `in_ready`",
    "in_ready": "the core takes the operands on this edge, if they are valid",
    "out_valid": "the result is valid, and stays until it is taken",
    "out_ready": "your logic takes the result on this edge, if it is valid",
    "in_n": "the pre-activation",
    "in_x": "the value to scale",
    "in_alpha": "alpha, from 0 to Q",
    "in_c": "C, from 0 to Q",
    "in_level": "alpha in mode 2, or C in mode 3",
    "in_mode": "which function to apply",
    "in_gate": "the factor, from 0 to Q",
    "in_i": "the input gate's pre-activation",
    "in_f": "the forget gate's pre-activation",
    "in_g": "the candidate's pre-activation",
    "in_o": "the output gate's pre-activation",
    "in_state": "the old cell state",
    "in_r": "the reset gate's pre-activation",
    "in_z": "the update gate's pre-activation",
    "in_xn": "the candidate's sum over the inputs, with its bias",
    "in_hn": "the candidate's sum over h, with its bias",
    "in_h": "the old hidden value",
    "out_y": "the result",
    "out_h": "the new hidden value",
    "out_state": "the new cell state",
    "s_axis_tvalid": "an input beat is valid",
    "s_axis_tready": "the core takes the input beat",
    "s_axis_tdata": "signed input data, padded to whole bytes",
    "s_axis_tuser": "`{level, mode}`, for all lanes",
    "s_axis_tlast": "the last beat of a packet or sequence",
    "m_axis_tvalid": "an output beat is valid",
    "m_axis_tready": "your logic takes the output beat",
    "m_axis_tdata": "signed output data, sign-extended to whole bytes",
    "m_axis_tlast": "the last beat of a packet or sequence",
    "s_load_tvalid": "a byte of an image is valid; tie it low if you never load one",
    "s_load_tready": "the loader takes the byte",
    "s_load_tdata": "one byte of the image",
    "s_load_tlast": "ends the image",
    "loaded": "status",
    "error": "status",
    "fault": "status",
}

# The cores whose timing is more than two numbers.
SCHEDULES = {
    "resize": "It is combinational.",
    "lstm_layer": "[The layer's page](layer.md#schedule) gives its timing, cycle by cycle.",
    "engine": "The specifications of [version 1](engine_format.md) and [version 2](taps.md) give its timing.",
}


def timing(core: Core) -> str:
    """The latency and the initiation interval of each architecture, by the cycle-accurate model."""
    if core.name in SCHEDULES:
        return SCHEDULES[core.name]
    rows = []
    for pipelined in (0, 1):
        choices = [{"PIPELINED": pipelined}]
        if "TANH" in core.defaults:
            choices.append({"PIPELINED": pipelined, "TANH": 1})
        for choice in choices:
            config = core.config(**choice)
            label = ", ".join(f"{name}={value}" for name, value in choice.items())
            rows.append([label, str(config.latency), str(config.period)])
    return table(["timing, with the other defaults", "latency in cycles", "cycles per result"], rows)


def module_section(core: Core) -> str:
    """One module's function, parameters, ports and timing. Raises ValueError if its header is not understood."""
    source = (ROOT / "rtl" / f"{core.module}.v").read_text(encoding="utf-8")
    comment = source.partition("\n\n")[0]
    function = re.sub(r"(?m)^// ?", "", comment)
    header = source[source.index(f"module {core.module}") : source.index("\n);")]

    parameter_rows, port_rows = [], []
    for line in header.splitlines():
        if found := PARAMETER.fullmatch(line):
            name, default, remark = found.groups(default="")
            if not remark:
                remark = "a memory file" if name.endswith("_FILE") else parameters.MEANINGS[name]
            elif remark[0].isdigit() and " to " in remark and ":" not in remark:  # only a range
                remark = f"{parameters.MEANINGS[name]}: {remark}"
            parameter_rows.append([f"`{name}`", f"`{default}`", remark])
        elif found := PORT.fullmatch(line):
            direction, signed, bits, name, remark = found.groups(default="")
            shape = f"{signed} {bits.replace(' ', '')}".strip()
            meaning = f"{PORTS[name]}: {remark}" if remark else PORTS[name]
            port_rows.append([f"`{name}`", direction, f"`{shape}`" if shape else "1", meaning])
        elif line.split()[:1] in (["parameter"], ["input"], ["output"]):
            raise ValueError(f"{core.module}.v: write one declaration on each line, not: {line.strip()}")

    parts = [
        f"## {core.module}",
        f"```text\n{function}\n```",
        table(["parameter", "default", "meaning"], parameter_rows),
        table(["port", "direction", "bits", "meaning"], port_rows),
        timing(core),
    ]
    return "\n\n".join(parts)


def ports_page() -> str:
    introduction = (
        "This page gives each Verilog module's function, parameters, ports and timing. [Cores](cores.md) has the "
        "handshake, an instantiation of each, and the timing at any size. Q = 2^(R-2) stands for 1.0, and M = 2Q. "
        'The descriptions are the comments in the Verilog, where a "clock" is a cycle and a "netsum" is a '
        "pre-activation."
    )
    cores = sorted(registry.PRODUCT, key=lambda core: core.name)
    contents = ",\n".join(f"[`{core.module}`](#{core.module})" for core in cores)
    return page("Ports and parameters", introduction, [contents, *map(module_section, cores)])


# The commands


def option_row(action: argparse.Action) -> list[str]:
    """How an option is written, and its help."""
    value = str(action.metavar or action.dest.upper())
    if action.choices and not action.metavar:
        value = "{" + ",".join(map(str, action.choices)) + "}"
    if action.nargs in ("+", "*"):
        value += " ..."
    words = list(action.option_strings[:1])
    if action.nargs != 0:
        words.append(value)
    return [f"`{' '.join(words)}`", (action.help or "") % vars(action)]


def commands_page() -> str:
    introduction = (
        "These are the options of the `sqnl` command, as `sqnl COMMAND --help` prints them. Each can also be written "
        "in the style of make: `R=12` means `--R 12`, and `WAVES=1` means `--waves`. `make help` lists the commands "
        "that make can set up and run. The exit status is 0 for success, 1 if a check or a tool failed, and 2 for bad "
        "input."
    )
    shared = {f"--{name}": parameters.help_text(name) for name in (*parameters.PARAMETERS, *parameters.CONFINERS)}
    sections = []
    for heading, commands in cli.GROUPS.items():
        sections.append(f"## {heading}")
        if "accuracy" in commands:  # some of the studies import PyTorch, which this script must not need
            rows = [[f"`sqnl {name}`", summary] for name, summary in commands.items()]
            sections += ["`--help` lists the options of each.", table(["command", "what it does"], rows)]
            continue
        for name, summary in commands.items():
            parser = argparse.ArgumentParser(add_help=False)
            importlib.import_module(f"sqnl_flow.commands.{name}").add_arguments(parser)
            shown = [action for action in parser._actions if action.help != argparse.SUPPRESS]
            own = [action for action in shown if not action.help or action.help not in shared.values()]
            sections += [f"### sqnl {name}", f"{summary[0].upper()}{summary[1:]}."]
            if len(own) < len(shown):
                sections[-1] += " It also takes [the cores' parameters](#the-cores-parameters)."
            if own:
                sections.append(table(["option", "meaning"], [option_row(action) for action in own]))

    sections += [
        "## The cores' parameters",
        "A value is a number, a list such as `6,8,12`, a range such as `2..16`, or `all`. Brackets name the cores.",
        table(["option", "meaning"], [[f"`{flag}`", meaning] for flag, meaning in shared.items()]),
    ]
    return page("Commands", introduction, sections)


# The Python API. The source is parsed and not imported, so that this needs no PyTorch.

API = {
    "The reference model": {
        "sqnl": "symmetric logistic asymmetric sqlu softplus gated activation qsu resize lstm_cell gru_cell shaped",
        "sqnl.curves": "load",
    },
    "Compiling and running a model": {
        "sqnl": "compile",
        "sqnl_compiler": "Compilation ToleranceError",
        "sqnl.networks.compiled_folder": "load",
        "sqnl.networks.compiled": "Compiled",
        "sqnl_flow.board.host": "connect Board",
    },
    "Testing your own design": {"sqnl_tb": "watch simulate"},
    "Training in PyTorch": {
        "sqnl.torch": "LSTM GRU Symmetric Logistic Asymmetric Gated Shaped",
        "sqnl_flow.networks.export": "save",
        "sqnl.export.stored": "load",
    },
    "Errors": {"sqnl.errors": "InputError ToolError"},
}

Definition = ast.FunctionDef | ast.ClassDef


def definition(module: str, name: str) -> Definition:
    """The function or class that a module offers under this name, wherever it is defined."""
    stem = module.replace(".", "/")
    [path] = [*ROOT.glob(f"[a-z]*/{stem}.py"), *ROOT.glob(f"[a-z]*/{stem}/__init__.py")]
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for statement in tree.body:
        if isinstance(statement, Definition) and statement.name == name:
            return statement
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module and name in [alias.name for alias in node.names]:
            return definition(node.module, name)
    raise LookupError(f"{module} has no function or class {name}: mend API in scripts/reference.py")


def signature(function: ast.FunctionDef) -> str:
    """A function's arguments as a caller writes them: with no annotations, and no `self` or `cls`."""
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    arguments = re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(function.args))
    return f"({arguments})"


def described(name: str, node: Definition) -> str:
    """A name with its arguments, and its docstring below it. A class's public methods follow."""
    methods = [child for child in node.body if isinstance(child, ast.FunctionDef)]
    if isinstance(node, ast.FunctionDef):
        methods = []
        is_property = any("property" in ast.unparse(decorator) for decorator in node.decorator_list)
        heading = name if is_property else name + signature(node)
    else:
        heading = name + "".join(signature(method) for method in methods if method.name == "__init__")
    lines = textwrap.wrap(heading, 116, subsequent_indent=" " * 8)
    if docstring := ast.get_docstring(node):
        lines.append(textwrap.indent(docstring, "  "))
    for method in methods:
        if not method.name.startswith("_") and ast.get_docstring(method):
            lines += ["", textwrap.indent(described(f".{method.name}", method), "  ")]
    return "\n".join(lines)


def api_page() -> str:
    introduction = (
        "These are the functions and classes that most users need. [Arithmetic](arithmetic.md) defines what the "
        "reference model computes. [The cocotb kit](kit.md) and [the float family](family.md) have their own pages."
    )
    sections = []
    for heading, modules in API.items():
        sections.append(f"## {heading}")
        for module, names in modules.items():
            for name in names.split():
                text = described(f"{module}.{name}", definition(module, name))
                sections += [f"### {module}.{name}", f"```text\n{text}\n```"]
    return page("The Python API", introduction, sections)


PAGES = {"ports.md": ports_page, "commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for file_name, make_page in PAGES.items():
        (ROOT / "docs" / file_name).write_text(make_page(), encoding="utf-8")
        print(f"wrote docs/{file_name}")
