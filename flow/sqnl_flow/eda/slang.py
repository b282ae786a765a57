"""slang, a strict reader of Verilog: it holds the RTL to the letter of the 2005 standard."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyslang
from pyslang import analysis, ast, parsing, syntax

from sqnl.errors import ToolError

_WARNINGS = ["default", "extra", "pedantic"]


class Span(NamedTuple):
    """A module or a generate block, by the name of its file and the offset of its first byte."""

    file: str
    start: int


def _options(top: str = "", literals: Mapping[str, str] | None = None) -> pyslang.Bag:
    lexer, preprocessor = parsing.LexerOptions(), parsing.PreprocessorOptions()
    parser, design = parsing.ParserOptions(), ast.CompilationOptions()
    for stage in (lexer, preprocessor, parser, design):
        stage.languageVersion = pyslang.LanguageVersion.v1364_2005
    design.topModules = {top}
    design.paramOverrides = [f"{name}={value}" for name, value in (literals or {}).items()]
    return pyslang.Bag([lexer, preprocessor, parser, design])


def parse(source: bytes) -> syntax.SyntaxTree:
    """The syntax tree of one file's text. Its offsets count bytes."""
    return syntax.SyntaxTree.fromText(source.decode(), pyslang.SourceManager(), options=_options())


def _compile(
    sources: Sequence[Path], top: str, literals: Mapping[str, str]
) -> tuple[ast.Compilation, pyslang.SourceManager]:
    options, files = _options(top, literals), pyslang.SourceManager()
    compilation = ast.Compilation(options)
    for source in sources:
        compilation.addSyntaxTree(syntax.SyntaxTree.fromFile(str(source), files, options))
    return compilation, files


def _built_scopes(compilation: ast.Compilation) -> Iterator[Any]:
    """The body of every instance, and every generate block that the parameters select."""
    scopes: list[Any] = list(compilation.getRoot().topInstances)
    while scopes:
        scope = scopes.pop()
        if isinstance(scope, ast.InstanceSymbol):
            scope = scope.body
        yield scope
        scopes += [member for member in scope if _is_built_scope(member)]


def built(sources: Sequence[Path], top: str, literals: Mapping[str, str]) -> set[Span]:
    """The modules and generate blocks that `top` holds with these parameters."""
    compilation, files = _compile(sources, top, literals)
    starts = (scope.syntax.sourceRange.start for scope in _built_scopes(compilation))
    return {Span(Path(files.getFileName(start)).name, start.offset) for start in starts}


def constants(sources: Sequence[Path], top: str, literals: Mapping[str, str], file: str) -> dict[str, str]:
    """The width and value of every parameter and localparam that the named file declares, in each instance."""
    compilation, files = _compile(sources, top, literals)
    values = {}
    for scope in _built_scopes(compilation):
        if Path(files.getFileName(scope.syntax.sourceRange.start)).name == file:
            for member in scope:
                if isinstance(member, ast.ParameterSymbol):
                    value: Any = member.value.value
                    is_number = isinstance(value, pyslang.SVInt)
                    text = value.toString(pyslang.LiteralBase.Binary, True) if is_number else str(value)
                    values[member.hierarchicalPath] = text
    return values


def _is_built_scope(member: ast.Symbol) -> bool:
    if isinstance(member, ast.GenerateBlockSymbol):
        return not member.isUninstantiated
    return isinstance(member, ast.InstanceSymbol | ast.GenerateBlockArraySymbol)


def read(sources: Sequence[Path], top: str, literals: Mapping[str, str]) -> None:
    """Elaborate `top`. Any error or warning is a ToolError."""
    compilation, files = _compile(sources, top, literals)
    engine, printer = pyslang.DiagnosticEngine(files), pyslang.TextDiagnosticClient()
    printer.showSourceLine(False)
    engine.addClient(printer)
    engine.setWarningOptions(_WARNINGS)
    for diagnostic in compilation.getAllDiagnostics():
        engine.issue(diagnostic)
    if not engine.numErrors:  # what has two drivers, and the like, shows only in a whole design
        compilation.freeze()
        manager = analysis.AnalysisManager()
        manager.analyze(compilation)
        for diagnostic in manager.getDiagnostics():
            engine.issue(diagnostic)
    if engine.numErrors or engine.numWarnings:
        raise ToolError("slang failed: " + "\n".join(printer.getString().splitlines()[:3]))
