"""Neural Amp Modeler's WaveNet: arrays of dilated blocks, each with a residual sum and a skip to its array's head."""

from dataclasses import dataclass
from typing import Any

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Node
from sqnl_compiler.importers.amplifiers.entries import count, flag
from sqnl_compiler.importers.amplifiers.nam_parts import Weights, activation, conv
from sqnl_compiler.importers.settings import Settings

# Where a block may scale and shift its values by the input (FiLM).
_MODULATED = ("conv", "input_mixin", "activation")
_FILMS = (
    *(f"{place}_{side}_film" for place in _MODULATED for side in ("pre", "post")),
    "layer1x1_post_film",
    "head1x1_post_film",
)


@dataclass(frozen=True)
class _Block:
    """The settings that may differ between the blocks of one array."""

    name: str
    size: int
    dilation: int
    activation: Any
    gating: str  # "none", "gated" or "blended"
    gate_activation: Any


def _for_each_block(array: Settings, key: str, default: Any = None) -> list[Any]:
    """Return a setting that is given once for an array, or as a list with an entry for each of its blocks."""
    blocks = len(array["dilations"])
    value = array[key] if default is None else array.get(key, default)
    if not isinstance(value, list):
        return [value] * blocks
    if len(value) != blocks:
        raise InputError(f"{array.owner} has {blocks} dilations, but {len(value)} entries in {key}")
    return value


def _blocks(array: Settings, name: str) -> list[_Block]:
    sizes = _for_each_block(array, "kernel_sizes" if "kernel_sizes" in array else "kernel_size")
    functions = _for_each_block(array, "activation")
    is_gated = flag(array.get("gated", False), "gated")  # this counts only where there is no gating_mode
    gatings = _for_each_block(array, "gating_mode", "gated" if is_gated else "none")
    gates = _for_each_block(array, "secondary_activation", "Sigmoid")
    blocks = []
    for index, dilation in enumerate(array["dilations"]):
        if gatings[index] not in ("none", "gated", "blended"):
            raise array.refusal_of("gating_mode")
        size = count(sizes[index], "a kernel size")
        dilation = count(dilation, "a dilation")
        blocks.append(_Block(f"{name}/block_{index}", size, dilation, functions[index], gatings[index], gates[index]))
    if not blocks:
        raise InputError(f"{array.owner} has no dilations")
    return blocks


def _optional_conv(
    builder: Builder, x: Node, weights: Weights, array: Settings, key: str, *, by_default: bool, name: str
) -> Node:
    """Add a block's `layer1x1` or `head1x1`, or return `x` if the array has switched it off."""
    settings = Settings(f"{key} of {array.owner}", array.get(key, {}))
    active = flag(settings.get("active", by_default), f"active of {key}")
    outputs = settings.get("out_channels", array["channels"])
    groups = settings.get("groups", 1)
    settings.check_all_read()
    if not active:
        return x
    outputs = count(outputs, "channels")
    return conv(builder, x, weights, outputs, groups=count(groups, "groups"), name=f"{name}/{key}")


def _activated(builder: Builder, x: Node, block: _Block) -> Node:
    """Add a block's activation. With gating, the second half of the columns gates the first."""
    name = block.name
    if block.gating == "none":
        return activation(block.activation).add_to(builder, x, name)
    half = x.width // 2
    first = builder.select(x, slice(half), name=name)
    value = activation(block.activation).add_to(builder, first, name)
    gate_function = activation(block.gate_activation)
    second = builder.select(x, slice(half, None), name=name)
    gate = gate_function.add_to(builder, second, name)
    if block.gating == "gated":
        return builder.multiply(value, gate, name=name)
    # Blended: the gate chooses between the activation's input, at 0, and its result, at 1.
    change = builder.multiply(builder.subtract(value, first, name=name), gate, name=name)
    return builder.add(first, change, name=name)


def _block(builder: Builder, x: Node, weights: Weights, array: Settings, block: _Block) -> tuple[Node, Node]:
    """Add one block. Return what it gives to the next block, and what it gives to the head."""
    name = block.name
    width = count(array.get("bottleneck", array["channels"]), "bottleneck")
    if block.gating != "none":
        width *= 2  # half of the columns are the gates
    groups = count(array.get("groups_input", 1), "groups_input")
    dilated = conv(builder, x, weights, width, size=block.size, dilation=block.dilation, groups=groups, name=name)
    groups = count(array.get("groups_input_mixin", 1), "groups_input_mixin")
    mixed_in = conv(builder, builder.input, weights, width, groups=groups, bias=False, name=f"{name}/input_mixin")
    z = _activated(builder, builder.add(dilated, mixed_in, name=name), block)
    residual = _optional_conv(builder, z, weights, array, "layer1x1", by_default=True, name=name)
    skip = _optional_conv(builder, z, weights, array, "head1x1", by_default=False, name=name)
    return builder.add(x, residual, name=f"{name}/residual"), skip


def _array_head(builder: Builder, x: Node, weights: Weights, array: Settings, name: str) -> Node:
    """Add the convolution that ends an array. Older files give its size and bias among the array's own settings."""
    described = array.get("head") or {"out_channels": array["head_size"], "kernel_size": 1, "bias": array["head_bias"]}
    head = Settings(f"the head of {array.owner}", described)
    outputs = count(head["out_channels"], "the head's size")
    size = count(head["kernel_size"], "the head's kernel size")
    dilation = count(head.get("head_dilation", 1), "the head's dilation")
    bias = flag(head["bias"], "the head's bias")
    head.check_all_read()
    return conv(builder, x, weights, outputs, size=size, dilation=dilation, bias=bias, name=f"{name}/head")


def _check_array(array: Settings, inputs: int, conditions: int) -> None:
    array.require(input_size=inputs, condition_size=conditions)
    array.ignore("slimmable")  # such a model can also run with fewer channels; this is the whole of it
    for key in _FILMS:
        film = array.get(key)
        if film and film.get("active", True):
            raise array.refusal(f"with feature-wise modulation ({key})")


def _final_head(builder: Builder, x: Node, weights: Weights, described: dict[str, Any]) -> Node:
    """Add the optional layers after the last array: each an activation, and then a convolution."""
    head = Settings("the WaveNet's head", described)
    head.require(in_channels=x.width)
    function = activation(head["activation"])
    sizes = [count(size, "a kernel size") for size in head["kernel_sizes"]]
    widths = [head["channels"]] * (len(sizes) - 1) + [head["out_channels"]]
    for index, (size, width) in enumerate(zip(sizes, widths, strict=True)):
        name = f"head_{index}"
        x = function.add_to(builder, x, name)
        x = conv(builder, x, weights, count(width, "channels"), size=size, name=name)
    head.check_all_read()
    return x


def build(builder: Builder, config: Settings, weights: Weights) -> Node:
    """Add a WaveNet on the builder's input, and return its output. Raises InputError for an unknown setting."""
    config.require(condition_dsp=None)
    x = builder.input
    skips: list[Node] = []
    for index, described in enumerate(config["layers"]):
        name = f"array_{index}"
        array = Settings(f"layer array {index}", described)
        _check_array(array, x.width, builder.input.width)
        x = conv(builder, x, weights, count(array["channels"], "channels"), bias=False, name=f"{name}/rechannel")
        for block in _blocks(array, name):
            x, skip = _block(builder, x, weights, array, block)
            skips.append(skip)
        if len({skip.width for skip in skips}) > 1:
            raise InputError(f"{array.owner} does not have as many channels as the head before it gives")
        total = builder.add(*skips, name=f"{name}/skips")
        skips = [_array_head(builder, total, weights, array, name)]  # the next array adds its own skips to this
        array.check_all_read()

    config.ignore("head_scale")  # the player takes it from the last weight, which comes after the final head's
    scale = weights.last()
    y = builder.affine(skips[0], scale, name="head_scale")
    if config.get("head") is not None:
        y = _final_head(builder, y, weights, config["head"])
    weights.take(1)  # the scale, which is used above
    return y
