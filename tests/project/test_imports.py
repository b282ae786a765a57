"""Imports run one way: flow uses the compiler and tb, and those two use models."""

import ast

import pytest
from support import REPO

MAY_USE = {
    "models/sqnl": set(),
    "tb/sqnl_tb": {"sqnl"},
    "compiler/sqnl_compiler": {"sqnl"},
    "flow/sqnl_flow": {"sqnl", "sqnl_tb", "sqnl_compiler"},
}
FILE_READERS = {"onnx", "onnxruntime", "h5py", "safetensors", "tflite", "zipfile", "serial"}
# The PyTorch module that trains a layer for `sqnl export` is a part of that path.
EXPORT_PATH = ("models/sqnl/export/", "compiler/sqnl_compiler/export/", "models/sqnl/torch/lstm.py")


def imports(folder):
    """Each file and each name that it imports when it runs, in a function too."""
    for path in sorted((REPO / folder).rglob("*.py")):
        name, nodes = path.relative_to(REPO).as_posix(), [ast.parse(path.read_text(encoding="utf-8"))]
        while nodes:
            node = nodes.pop()
            only_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
            nodes += node.orelse if only_for_types else ast.iter_child_nodes(node)
            if isinstance(node, ast.Import):
                yield from ((name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((name, f"{node.module}.{alias.name}") for alias in node.names)


def package(name):
    return name.partition(".")[0]


@pytest.mark.parametrize("folder", MAY_USE)
def test_a_package_uses_only_those_below_it(folder):
    allowed = MAY_USE[folder] | {folder.partition("/")[2]}
    ours = [(path, name) for path, name in imports(folder) if name.startswith("sqnl")]
    assert ours
    assert [(path, name) for path, name in ours if package(name) not in allowed] == []


def test_the_reference_model_reads_no_model_file_and_opens_no_port():
    assert [(path, name) for path, name in imports("models") if package(name) in FILE_READERS] == []


@pytest.mark.parametrize("folder", ["models", "compiler"])
def test_nothing_newer_borrows_from_the_export_path(folder):
    users = {path for path, name in imports(folder) if name.startswith(("sqnl.export", "sqnl_compiler.export"))}
    assert [path for path in users if not path.startswith(EXPORT_PATH)] == []
