"""Every one-line fault that can be planted in a Verilog file, found in its syntax tree with pyslang."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeAlias

from pyslang import syntax

from sqnl_flow.eda import slang

Node: TypeAlias = Any  # pyslang has a class for each kind of node, and no types for their members

NARROWED = "narrowed width"
CONSTANT = "constant off by one"
OPERATOR = "changed operator"
COMPARISON = "changed comparison"
DROPPED = "dropped term"
PARENTHESES = "lost parentheses"
RESET = "missing reset"
SIGN = "missing sign extension"
KINDS = (NARROWED, CONSTANT, OPERATOR, COMPARISON, DROPPED, PARENTHESES, RESET, SIGN)

_OPERATORS = {
    "+": "-",
    "-": "+",
    "*": "+",
    "&": "|",
    "|": "&",
    "^": "|",
    "&&": "||",
    "||": "&&",
    "<<": ">>",
    ">>": "<<",
}
_COMPARISONS = {"<": ["<="], "<=": ["<"], ">": [">="], ">=": [">", "=="], "==": ["!=", ">="], "!=": ["==", ">"]}
_JOINS_TERMS = {"+", "-", "&", "|", "^", "&&", "||"}
_ASSOCIATIVE = {"+", "*", "&", "|", "^", "&&", "||"}
_RESET = re.compile(r"[~!]?(rst|aresetn|stop|rewind|clear|restart)")
_WIDTH_PARAMETER = re.compile(r"\w*W|A|IN|OUT|DEPTH")
_INDEXED_RANGES = ("AscendingRangeSelect", "DescendingRangeSelect")  # [base+:width] and [base-:width]
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_PARAMETER_CHECK = re.compile(r"\s*begin\s*:\s*g_(bad|illegal)")
# Wires that only quiet a lint warning, the test for legal parameters, and the generated table of curves.
_LEFT_ALONE = re.compile(r"\w*unused\w*|LEGAL|published")


@dataclass(frozen=True)
class Edit:
    """Bytes `start` to `end` of a file become `text`."""

    kind: str
    start: int
    end: int
    text: str
    scope: int = 0  # where the module or the innermost generate block around it starts
    in_localparam: bool = False

    def applied_to(self, source: bytes) -> bytes:
        return source[: self.start] + self.text.encode() + source[self.end :]


def _children(node: Node) -> list[Node]:
    return [child for child in node if isinstance(child, syntax.SyntaxNode)]


def _shape(node: Node) -> list[str]:
    """The kinds of all nodes but parentheses, from the top down. Two texts of one shape mean the same."""
    own = [] if node.kind.name == "ParenthesizedExpression" else [node.kind.name]
    return own + [kind for child in _children(node) for kind in _shape(child)]


def _operator(node: Node) -> str:
    """That of a binary expression, and otherwise nothing."""
    is_binary = isinstance(node, syntax.BinaryExpressionSyntax) and "Assignment" not in node.kind.name
    return str(node.operatorToken.rawText) if is_binary else ""


def _gives_width(node: Node) -> bool:
    """Such as `.W(R + 1)`."""
    return bool(node.kind.name == "NamedParamAssignment" and _WIDTH_PARAMETER.fullmatch(node.name.rawText))


class _Finder:
    """Walks the tree of one file. Each method after `walk` gives the edits of one node."""

    def __init__(self, source: bytes) -> None:
        self.source = source
        self.tree = slang.parse(source)
        self.shape = _shape(self.tree.root)

    def text(self, node: Node) -> str:
        return self.source[node.sourceRange.start.offset : node.sourceRange.end.offset].decode()

    def edit(self, kind: str, node: Node, text: str) -> Edit:
        """`node` may also be a token."""
        span = node.sourceRange if isinstance(node, syntax.SyntaxNode) else node.range
        return Edit(kind, span.start.offset, span.end.offset, text)

    def less_one(self, node: Node) -> Edit:
        binds_loosely = node.kind.name == "ConditionalExpression" or _operator(node) in ("<<", ">>")
        value = f"({self.text(node)})" if binds_loosely else self.text(node)
        return self.edit(NARROWED, node, f"{value}-1")

    def parts(self, node: Node) -> list[Node]:
        """The children in which a fault may be planted."""
        kind = node.kind.name
        if kind == "Declarator" and _LEFT_ALONE.fullmatch(node.name.rawText):
            return []
        if kind == "FunctionDeclaration" and _LEFT_ALONE.fullmatch(self.text(node.prototype.name)):
            return []
        if kind == "IfGenerate" and _PARAMETER_CHECK.match(self.text(node.block)):
            return [node.elseClause] if node.elseClause else []
        if kind == "GenerateBlock" and _PARAMETER_CHECK.match(self.text(node)):
            return []
        if kind == "ParameterDeclaration" and node.keyword.rawText == "parameter":
            return [node.type]  # every instance overrides the default
        # `ranges` narrows a width. Any other change to it would do the same, or widen it and do no harm.
        if kind == "VariableDimension" or _gives_width(node):
            return []
        if kind == "SimpleRangeSelect":
            return [node.right]
        if kind in _INDEXED_RANGES:
            return [node.left]
        if kind == "MultipleConcatenationExpression":
            return [node.concatenation]
        # A fault in a loop's step, or in a `while`, would only hang the compiler.
        if kind == "ForLoopStatement":
            return [node.stopExpr, node.statement]
        if kind == "LoopGenerate":
            return [node.stopExpr, node.block]
        return [] if kind == "LoopStatement" else _children(node)

    def walk(self, node: Node, scope: int = 0, in_localparam: bool = False) -> Iterator[Edit]:
        in_localparam |= node.kind.name == "ParameterDeclarationStatement"
        if node.kind.name in ("ModuleDeclaration", "GenerateBlock"):
            scope = node.sourceRange.start.offset
        declares = node.kind.name in ("NetDeclaration", "DataDeclaration")
        if declares and all(_LEFT_ALONE.fullmatch(name.name.rawText) for name in _declarators(node)):
            return
        for find in (self.ranges, self.constants, self.operators, self.parentheses, self.resets, self.signs):
            yield from (replace(edit, scope=scope, in_localparam=in_localparam) for edit in find(node))
        for part in self.parts(node):
            yield from self.walk(part, scope, in_localparam)

    def ranges(self, node: Node) -> Iterator[Edit]:
        kind = node.kind.name
        if kind == "VariableDimension":
            yield from self.ranges(node.specifier.selector)
        elif kind == "SimpleRangeSelect":
            yield self.less_one(node.right if self.text(node.left) == "0" else node.left)
        elif kind in _INDEXED_RANGES:
            yield self.less_one(node.right)
        elif kind == "MultipleConcatenationExpression" and self.text(node.concatenation) != "{1'b0}":
            yield self.less_one(node.expression)  # Verilog would put a missing zero back
        elif _gives_width(node):
            yield self.less_one(node.expr)

    def constants(self, node: Node) -> Iterator[Edit]:
        if node.kind.name == "IntegerLiteralExpression":
            value = int(self.text(node))
            for other in (value + 1, value - 1):
                if other >= 0:
                    yield self.edit(CONSTANT, node, str(other))
        elif sized := re.fullmatch(r"(\d+)'(s?)([bodh])([0-9a-fA-F_]+)", self.text(node)):
            width, signed, base, digits = sized.groups()
            value = int(digits, _BASES[base])
            for other in sorted({(value + step) % (1 << int(width)) for step in (1, -1)}):
                new_digits = format(other, "X" if base == "h" else base)
                yield self.edit(CONSTANT, node, f"{width}'{signed}{base}{new_digits}")

    def operators(self, node: Node) -> Iterator[Edit]:
        operator = _operator(node)
        if operator in _OPERATORS:
            yield self.edit(OPERATOR, node.operatorToken, _OPERATORS[operator])
        comparisons = _COMPARISONS.get(operator, [])
        if operator in ("==", "!=") and self.text(node.left).isupper():
            comparisons = comparisons[:1]  # a parameter is nearly always a switch, for which an order means the same
        for other in comparisons:
            yield self.edit(COMPARISON, node.operatorToken, other)
        if operator in _JOINS_TERMS:
            for kept, dropped in ((node.left, node.right), (node.right, node.left)):
                is_reset = _RESET.fullmatch(self.text(dropped))
                yield self.edit(RESET if is_reset else DROPPED, node, self.text(kept))
        if node.kind.name in ("UnaryBitwiseAndExpression", "UnaryBitwiseOrExpression"):
            yield self.edit(OPERATOR, node.operatorToken, _OPERATORS[node.operatorToken.rawText])
        if node.kind.name in ("UnaryBitwiseNotExpression", "UnaryLogicalNotExpression"):
            yield self.edit(OPERATOR, node, self.text(node.operand))

    def parentheses(self, node: Node) -> Iterator[Edit]:
        """Only those whose loss regroups the expression."""
        if node.kind.name != "ParenthesizedExpression":
            return
        inner = _operator(node.expression)
        if inner in _ASSOCIATIVE and inner == _operator(node.parent):
            return
        edit = self.edit(PARENTHESES, node, self.text(node.expression))
        edited = slang.parse(edit.applied_to(self.source))
        if _shape(edited.root) != self.shape:
            yield edit

    def resets(self, node: Node) -> Iterator[Edit]:
        kind = node.kind.name
        if kind == "ConditionalStatement" and _RESET.fullmatch(self.text(node.predicate)):
            is_block = node.statement.kind.name == "SequentialBlockStatement"
            for statement in _children(node.statement) if is_block else [node.statement]:
                yield self.edit(RESET, statement, ";")
        elif kind == "ConditionalExpression" and _RESET.fullmatch(self.text(node.predicate)):
            yield self.edit(RESET, node, self.text(node.right))
        elif kind == "NamedPortConnection" and node.name.rawText == "rst" and self.text(node.expr) != "1'b0":
            yield self.edit(RESET, node.expr, "1'b0")

    def signs(self, node: Node) -> Iterator[Edit]:
        kind = node.kind.name
        if _operator(node) == ">>>":
            yield self.edit(SIGN, node.operatorToken, ">>")
        elif kind == "SystemName" and self.text(node) == "$signed":
            yield self.edit(SIGN, node, "$unsigned")
        elif kind == "RegType" and node.signing.rawText == "signed":
            yield self.edit(SIGN, node.signing, "")
        elif kind == "ConcatenationExpression":
            members = _children(node)
            for member, following in pairwise(members):
                is_repeated = member.kind.name == "MultipleConcatenationExpression"
                bit = _children(member.concatenation)[0] if is_repeated else member
                one_bit = re.search(r"(\w+)\[[^:]*\]$", self.text(bit))
                if one_bit and re.match(rf"{one_bit[1]}\b(?!\[[^:]*\]$)", self.text(following)):
                    yield self.edit(SIGN, bit, "1'b0")


def _declarators(node: Node) -> list[Node]:
    return [child for child in _children(node) if child.kind.name == "Declarator"]


def edits(source: bytes) -> list[Edit]:
    """Every fault that can be planted in `source`, the text of a Verilog file. No two give the same text."""
    finder = _Finder(source)
    by_result: dict[bytes, Edit] = {}
    for edit in finder.walk(finder.tree.root):
        by_result.setdefault(edit.applied_to(source), edit)
    return list(by_result.values())
