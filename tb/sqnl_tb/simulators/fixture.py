"""The Verilog that holds the cores of one simulation side by side, each in a slot.

A slot is what a test gets as `dut`. It has a register for each input of its core, a wire for each output and a
copy of each parameter, all under their own names. The core itself is `dut.core`.
"""

from collections.abc import Sequence

from sqnl.cycle.handshake import Item
from sqnl_tb import wiring
from sqnl_tb.description import Config
from sqnl_tb.job import Job

TOP = "sqnl_fixture"
REGISTER_BITS = 64  # of the expected value of an inner register, whose own width only the RTL knows
_NO_COVERAGE = "/* verilator coverage_off */\n"


def slot(index: int) -> str:
    """The instance name of a slot."""
    return f"slot{index}"


def _slot_module(index: int) -> str:
    return f"sqnl_{slot(index)}"


def files(jobs: Sequence[Job]) -> dict[str, str]:
    """The memory files that the simulation reads, by name."""
    texts = {f"{slot(k)}_{name}": text for k, job in enumerate(jobs) for name, text in job.config.files.items()}
    if jobs[0].netlist:  # it may have the plain names built in
        texts |= jobs[0].config.files
    return texts


def _driven(config: Config) -> dict[str, int]:
    """The slot's registers and their widths. A combinational core gets a clock and a handshake too."""
    names = config.core.handshake
    control = [] if config.core.timing else [names.clk, names.rst, names.in_valid, names.out_ready]
    return dict.fromkeys(control, 1) | wiring.inputs(config)


def _pass_through(config: Config) -> str:
    """The handshake of a combinational core: its result is offered for as long as its operand is."""
    names = config.core.handshake
    return f"  wire {names.out_valid} = {names.in_valid};\n  wire {names.in_ready} = {names.out_ready};\n"


def _inner_registers(config: Config) -> list[str]:
    """The registers that the cycle-accurate model predicts, found by running it on one operand."""
    if not config.core.timing or not config.core.counter_path:
        return []
    model = config.core.timing(config)
    zeros = Item((0,) * len(config.operands), ())
    names: dict[str, int] = {}
    for _ in range(config.latency + 1):
        names |= model.expect(True, False, False).registers
        model.tick(False, True, zeros, True)
    return list(names)


def _expected(job: Job) -> dict[str, int]:
    """With waves, a register for the model's value of each output and inner register."""
    if not job.waves:
        return {}
    widths = dict.fromkeys(_inner_registers(job.config), REGISTER_BITS) | wiring.outputs(job.config)
    return {f"expected_{name}": width for name, width in widths.items()}


def _literals(index: int, job: Job) -> dict[str, str]:
    """The parameters that the core is given. Each slot has memory files of its own."""
    renamed = {f'"{file}"': f'"{slot(index)}_{file}"' for file in job.config.files}
    literals = {name: renamed.get(text, text) for name, text in job.config.literals.items()}
    return {name: literals[name] for name in job.top_parameters} if job.netlist else literals


def _slot(index: int, job: Job) -> str:
    config = job.config
    registers = _driven(config) | _expected(job)
    ports = [*wiring.inputs(config), *wiring.outputs(config)]
    lines = [f"  localparam integer {name} = {value};\n" for name, value in config.params.items()]
    lines += [f"  {wiring.declare('reg', name, width)};\n" for name, width in registers.items()]
    lines += [f"  {wiring.declare('wire', name, width)};\n" for name, width in wiring.outputs(config).items()]
    if not config.core.timing:
        lines.append(_pass_through(config))
    # Icarus leaves out a register that no Verilog uses.
    lines += [f"  initial {name} = 'bx;\n" for name in registers if name not in ports]
    lines.append(wiring.instance(job.module, "core", _literals(index, job), {port: port for port in ports}))
    return f"{_NO_COVERAGE}module {_slot_module(index)};  // {config.label}\n{''.join(lines)}endmodule\n\n"


def verilog(jobs: Sequence[Job]) -> str:
    """The module TOP, with a slot for each job."""
    modules = "".join(_slot(index, job) for index, job in enumerate(jobs))
    instances = "".join(f"  {_slot_module(index)} {slot(index)} ();\n" for index in range(len(jobs)))
    return f"{modules}{_NO_COVERAGE}module {TOP};\n{instances}endmodule\n"


def access(jobs: Sequence[Job]) -> str:
    """What Verilator lets a test touch. To make every signal writable would slow both the build and the run."""
    readable = {job.module for job in jobs} | {_slot_module(index) for index in range(len(jobs))}
    for job in jobs:
        if job.config.core.counter_path and not job.params.get("PIPELINED") and not job.netlist:
            readable |= {path.stem for path in job.config.sources if not path.stem.endswith("_pipe")}
    lines = ["`verilator_config"]
    lines += [f'public_flat_rd -module "{module}" -var "*"' for module in sorted(readable)]
    for index, job in enumerate(jobs):
        written = _driven(job.config) | _expected(job)
        lines += [f'public_flat_rw -module "{_slot_module(index)}" -var "{name}"' for name in written]
    return "\n".join(lines) + "\n"
