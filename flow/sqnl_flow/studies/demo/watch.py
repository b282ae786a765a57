"""From an ordinary PyTorch model to a bitstream: it names a shoulder exercise from two seconds of a smartwatch."""

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

import sqnl
from sqnl.engine import clocks
from sqnl.link import BAUD
from sqnl.networks import player
from sqnl.networks.error import percent, relative, spread
from sqnl_flow.board import icebreaker
from sqnl_flow.networks import hardware
from sqnl_flow.networks.agreement import compare
from sqnl_flow.studies.accuracy import datasets
from sqnl_flow.studies.accuracy.datasets import DataSet
from sqnl_tb import tools
from sqnl_tb.cores.icebreaker import config_of
from sqnl_tb.files import build_dir
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import serial_board

UNITS, UPDATES, BATCH = 32, 1500, 32
SIM = "verilator"
SAMPLES = 400  # training windows that the compiler sees
WIDEST = 12  # words and weights with which the board's top still fits
OVER_THE_LINK = 8  # test windows


class Model(nn.Module):
    """A recurrent layer, and a head on its last step."""

    def __init__(self, body: nn.Module, head: nn.Module) -> None:
        super().__init__()
        self.body, self.head = body, head

    def forward(self, x: Tensor) -> Tensor:
        scores: Tensor = self.head(self.body(x)[0][:, -1])
        return scores


def train(data: DataSet) -> Model:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    x, labels = torch.from_numpy(data.train.x), torch.from_numpy(data.train.labels)
    model = Model(nn.LSTM(x.shape[-1], UNITS, batch_first=True), nn.Linear(UNITS, data.classes))
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, UPDATES)
    for _ in range(UPDATES):
        picked = torch.randint(len(x), (BATCH,))
        optimiser.zero_grad()
        nn.functional.cross_entropy(model(x[picked]), labels[picked]).backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return model.eval()


def run() -> tuple[list[Sequence[object]], list[Outcome]]:
    """The rows of a table, and the checks. After one that fails there is no bitstream."""
    folder, data = build_dir("demo"), datasets.load("watch")
    icebreaker.check_replaceable(folder / "board")
    print(f"Training a PyTorch LSTM on {len(data.train.x):,} windows of smartwatch motion", flush=True)
    model = train(data)
    with torch.no_grad():
        wanted = model(torch.from_numpy(data.test.x)).numpy()
    np.save(folder / "test.npy", data.test.x)

    print(f"\nCompiling it to {folder / 'watch'}", flush=True)
    samples = data.train.x[:: -(-len(data.train.x) // SAMPLES)]
    compiled = sqnl.compile(model, samples, folder / "watch")
    if max(compiled.engine.R, compiled.engine.WW) > WIDEST:  # training differs a little from machine to machine
        print(f"\nThe UP5K has room for {WIDEST} bits, so compiling at that, whatever the error", flush=True)
        compiled = sqnl.compile(model, samples, folder / "watch", R=WIDEST, WW=WIDEST, CW=18, tanh=True, tolerance=1)
    network, engine = compiled.network, compiled.engine
    inputs = list(network.encode(data.test.x)[0])
    expected = player.play(network, inputs)

    print(f"\nPlaying {len(inputs)} test windows through the engine's RTL on {SIM}", flush=True)
    done: dict[int, Any] = {}
    tasks = [lambda: hardware.on_engine(network, engine, inputs, SIM), lambda: icebreaker.build(engine)]
    tools.in_parallel(tasks, done.__setitem__)
    simulated, built = done[0], done[1]
    print(f"Loading the model into the simulated board, and sending it {OVER_THE_LINK} of them", flush=True)
    with serial_board.serving(config_of(engine), SIM) as port:
        linked = hardware.on_board(network, inputs[:OVER_THE_LINK], port, BAUD, timeout=120)
    rtl, link = compare(expected, simulated.outputs), compare(expected[:OVER_THE_LINK], linked.outputs)
    faults = {"the RTL's outputs": rtl.first, "the RTL's clocks": simulated.fault, "the serial link": link.first}
    outcomes = [Outcome(name, not fault, fault) for name, fault in faults.items()]
    if any(faults.values()):
        return [], outcomes

    icebreaker.write(built, folder / "board")
    print(f"Wrote {folder / 'board' / icebreaker.BITSTREAM}. No real board has run it")

    got = network.decode(np.concatenate(simulated.outputs))
    right = [f"{np.mean(scores.argmax(-1) == data.test.labels):.1%}" for scores in (wanted, got)]
    errors = [relative(*pair, over=spread(wanted)) for pair in zip(got, wanted, strict=True)]
    summary = (statistics.median(errors), max(errors), relative(got, wanted))
    window = clocks(network, engine, len(inputs[0]))
    rows: list[Sequence[object]] = [
        ["engine", " ".join(f"{name}={engine.parameters[name]}" for name in ("R", "WW", "CW", "TANH", "PARALLEL"))],
        ["test accuracy: PyTorch, the RTL", ", ".join(right)],
        ["windows classified differently", f"{np.sum(got.argmax(-1) != wanted.argmax(-1))} of {len(got)}"],
        ["error: median window, worst, all", ", ".join(map(percent, summary))],
        ["outputs that differ from the model", f"{rtl.differing} of {rtl.compared:,}"],
        ["a window", f"{window:,} cycles, {window / icebreaker.MHZ / 1000:.1f} ms at {icebreaker.MHZ:g} MHz"],
        *built.rows,
    ]
    return rows, [*outcomes, Outcome("the netlist, and the board's clock", True)]
