"""The parameters of `sqnl_engine`: the least that a network needs, and whether it fits others."""

from dataclasses import asdict, dataclass

from sqnl.curves import NAMES
from sqnl.engine import tap_table
from sqnl.errors import InputError
from sqnl.networks.compiled import GRU, LSTM, Compiled, Dense, Layer, Widths
from sqnl.networks.limits import COMPILED_VALUES, MAX_PARALLEL
from sqnl.networks.tapped import TappedNetwork, as_tapped
from sqnl.params import check_range

# Each size's largest legal value, and what it counts.
SIZES = {
    "INPUTS": (1 << 16, "inputs"),
    "UNITS": (1 << 16, "units in all"),
    "LAYERS": (1 << 8, "layers"),
    "ROWS": (1 << 18, "biases"),
    "WORDS": (1 << 23, "words of weights"),
}
# The same for an engine of version 2, and the least that hold any model at all.
TAP_SIZES = SIZES | {
    "INPUTS": (1 << 16, "terms in one sum"),
    "UNITS": (1 << 16, "units in its LSTM and GRU layers"),
    "LAYERS": ((1 << 16) - 1, "records in its table"),
    "VALUES": (COMPILED_VALUES, "values to remember"),
}
LEAST_TAP_SIZES = {"LAYERS": 2 * tap_table.ENTRY_RECORDS + tap_table.TAP_RECORDS, "VALUES": 2}

SWITCHES = ("LSTM", "GRU", "LOADER", "SPRAM", "ICE40_DSP", "MAXIMUM", "PRODUCT")
TAP_PARAMETERS = ("VALUES", "MAXIMUM", "PRODUCT")  # all 0 in an engine of version 1
_UNITS = {"LSTM": "the LSTM cell", "GRU": "the GRU cell", "MAXIMUM": "a maximum", "PRODUCT": "a product of layers"}


@dataclass(frozen=True)
class Engine:
    """The Verilog's parameters, with its defaults. docs/engine.md explains them."""

    R: int = 8
    WW: int = 8
    CW: int = 10
    TANH: int = 0
    N: int = 8
    PARALLEL: int = 4
    LSTM: int = 1
    GRU: int = 0
    CURVES: int = 0  # bit k: dense layers may use sqnl.curves.NAMES[k]
    INPUTS: int = 8
    UNITS: int = 16
    LAYERS: int = 4
    ROWS: int = 64
    WORDS: int = 256
    LOADER: int = 1
    SPRAM: int = 0
    ICE40_DSP: int = 0
    VALUES: int = 0  # above 0, the engine loads images of version 2, and docs/taps.md says what its sizes count
    MAXIMUM: int = 0
    PRODUCT: int = 0

    def __post_init__(self) -> None:
        Widths(self.R, self.WW, self.CW, self.TANH, self.N)
        check_range("PARALLEL", self.PARALLEL, 1, MAX_PARALLEL)
        check_range("CURVES", self.CURVES, 0, (1 << len(NAMES)) - 1)
        for name in SWITCHES:
            check_range(name, getattr(self, name), 0, 1)
        check_range("VALUES", self.VALUES, 0, COMPILED_VALUES)
        least, where = (LEAST_TAP_SIZES, " with VALUES above 0") if self.VALUES else ({}, "")
        for name, (most, _) in self.sizes.items():
            check_range(name, getattr(self, name), least.get(name, 1), most, where)
        if not self.VALUES and (self.MAXIMUM or self.PRODUCT):
            raise InputError("MAXIMUM=1 and PRODUCT=1 are not legal with VALUES=0: they combine taps")
        if self.ICE40_DSP and max(self.R, self.WW) > 8:
            raise InputError(f"ICE40_DSP=1 is not legal at R={self.R}, WW={self.WW}: half a DSP multiplies 8 bits by 8")
        if self.SPRAM and not self.LOADER:
            raise InputError("SPRAM=1 is not legal with LOADER=0: only the loader can fill SPRAM")

    @property
    def widths(self) -> Widths:
        return Widths(self.R, self.WW, self.CW, self.TANH, self.N)

    @property
    def version(self) -> int:
        """That of the images that it loads."""
        return 2 if self.VALUES else 1

    @property
    def sizes(self) -> dict[str, tuple[int, str]]:
        """The largest legal value of each of its sizes, and what the size counts."""
        return TAP_SIZES if self.VALUES else SIZES

    @property
    def parameters(self) -> dict[str, int]:
        """By name. An engine of version 1 leaves out those of version 2, so that any sqnl can read the list."""
        return {name: value for name, value in asdict(self).items() if self.VALUES or name not in TAP_PARAMETERS}

    @property
    def curves(self) -> list[str]:
        return [name for k, name in enumerate(NAMES) if self.CURVES >> k & 1]


def lane_rows(layer: Layer) -> int:
    """The rows that take a multiplier each. A GRU's xn and hn share one."""
    return layer.UNITS * {"dense": 1, "gru": 3, "lstm": 4}[layer.kind]


def h_columns(layer: Layer) -> int:
    return 0 if isinstance(layer, Dense) else layer.UNITS


def groups(layer: Layer, parallel: int) -> int:
    return -(-lane_rows(layer) // parallel)


def needs(network: Compiled, parallel: int) -> dict[str, int]:
    """The units and sizes of the least engine that holds the network."""
    check_range("PARALLEL", parallel, 1, MAX_PARALLEL)
    layers = network.layers
    activations = {layer.activation for layer in layers if isinstance(layer, Dense)}
    units = {
        "LSTM": int(any(isinstance(layer, LSTM) for layer in layers)),
        "GRU": int(any(isinstance(layer, GRU) for layer in layers)),
        "CURVES": sum(1 << k for k, name in enumerate(NAMES) if name in activations),
    }
    if isinstance(network, TappedNetwork):
        return units | tap_table.needs(network, parallel)
    return units | {
        "INPUTS": network.INPUTS,
        "UNITS": sum(layer.UNITS for layer in layers),
        "LAYERS": len(layers),
        "ROWS": sum(layer.biases.size for layer in layers),
        "WORDS": sum(groups(layer, parallel) * (h_columns(layer) + layer.INPUTS) for layer in layers),
    }


def sized(network: Compiled, parallel: int) -> Engine:
    """The least engine that runs the network on `parallel` multipliers. Raises InputError if none is so large."""
    return Engine(**asdict(network.widths), PARALLEL=parallel, **needs(network, parallel))


def as_loaded(network: Compiled, engine: Engine) -> Compiled:
    """The network in the form in which the engine holds it: one of version 2 runs a chain as taps."""
    return as_tapped(network) if engine.VALUES else network


def misfits(network: Compiled, engine: Engine) -> list[str]:
    """Every reason why the engine would refuse the network's image. With none, it fits."""
    if isinstance(network, TappedNetwork) and not engine.VALUES:
        return ["the model has layers that read taps (version 2), and the engine has VALUES=0"]
    has, wants = engine.parameters, needs(as_loaded(network, engine), engine.PARALLEL)
    reasons = [
        f"the model was compiled for {name}={value}, and the engine has {name}={has[name]}"
        for name, value in asdict(network.widths).items()
        if value != has[name]
    ]
    reasons += [
        f"the model needs {what}, and the engine has {name}=0"
        for name, what in _UNITS.items()
        if wants.get(name) and not has[name]
    ]
    reasons += [
        f"the model needs the curve {name}, and the engine has CURVES={engine.CURVES}, without bit {k}"
        for k, name in enumerate(NAMES)
        if (wants["CURVES"] & ~engine.CURVES) >> k & 1
    ]
    return reasons + [
        f"the model has {wants[name]:,} {what}, and the engine has {name}={has[name]}"
        for name, (_, what) in engine.sizes.items()
        if wants[name] > has[name]
    ]


def check_fit(network: Compiled, engine: Engine) -> None:
    if reasons := misfits(network, engine):
        raise InputError(f"the model does not fit the engine: {'; '.join(reasons)}")
