"""The widths that the RTL gives its signals, at many sizes. slang elaborates only what is asked for, so it is quick."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyslang
from pyslang import ast, syntax

from sqnl.errors import ToolError

_BATCH = 100  # sizes in one compilation, which bounds its memory


def read(
    sources: Sequence[Path], module: str, sizes: Sequence[Mapping[str, int]], signals: Sequence[str]
) -> Iterator[dict[str, int]]:
    """For each set of parameters in `sizes`, the width of each signal, which is a path inside `module`.

    Raises ToolError if a signal does not exist at some size.
    """
    files = pyslang.SourceManager()
    trees = [syntax.SyntaxTree.fromFile(str(source), files) for source in sources]
    for start in range(0, len(sizes), _BATCH):
        batch = sizes[start : start + _BATCH]
        settings = [", ".join(f".{name}({value})" for name, value in size.items()) for size in batch]
        instances = "".join(f"{module} #({setting}) size{k} ();\n" for k, setting in enumerate(settings))
        top = syntax.SyntaxTree.fromText(f"module sizes;\n{instances}endmodule\n", files)
        compilation = ast.Compilation()
        for tree in (*trees, top):
            compilation.addSyntaxTree(tree)
        root = compilation.getRoot()
        for k, setting in enumerate(settings):
            widths = {}
            for signal in signals:
                symbol: Any = root.lookupName(f"sizes.size{k}.{signal}")  # the stubs of pyslang lack its type
                if not isinstance(symbol, ast.ValueSymbol):
                    raise ToolError(f"the proof looks at {signal}, which {module} does not have at {setting}")
                widths[signal] = symbol.type.bitWidth
            yield widths
