"""Finding the sqnl cores in a running design, and reading their parameters."""

from collections.abc import Iterator
from dataclasses import replace

from cocotb.handle import HierarchyArrayObject, HierarchyObject

from sqnl.curves import stored
from sqnl_tb import registry
from sqnl_tb.cores import shaped
from sqnl_tb.description import Config, Core
from sqnl_tb.kit.signals import Handle

_BY_MODULE = {core.module: core for core in registry.PRODUCT}


def core_of(scope: Handle) -> Core | None:
    """The documented core that `scope` is an instance of, if it is one."""
    return _BY_MODULE.get(scope._def_name) if isinstance(scope, HierarchyObject) else None


def find(scope: Handle) -> Iterator[tuple[Handle, Core]]:
    """Each documented core at or below `scope`, but not the cores inside those."""
    if core := core_of(scope):
        yield scope, core
    elif isinstance(scope, HierarchyObject | HierarchyArrayObject):
        for inner in scope:
            yield from find(inner)


def number(parameter: Handle) -> int:
    """The value of a parameter. Simulators give it in several types."""
    value = parameter.value
    return int.from_bytes(value, "big") if isinstance(value, bytes) else int(value)


def config_of(instance: Handle, core: Core, **given: int) -> Config:
    """The configuration of an instance: its own parameters, but for those that are `given`."""
    missing = [name for name in core.defaults if name not in given and not hasattr(instance, name)]
    if missing and not given:
        raise ValueError(
            f"{instance._path} shows no parameter {missing[0]}. For a netlist, give its parameters as keywords; "
            "on Verilator, build with --public-flat-rw"
        )
    own = {name: number(instance[name]) for name in core.defaults if name not in given and name not in missing}
    config = core.config(**own, **given)
    if core is shaped.SHAPED and config["CURVE"] == shaped.OWN:
        return replace(config, curve=stored.unpack(number(instance.CONSTANTS)))
    return config
