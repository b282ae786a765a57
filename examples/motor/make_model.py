"""Train the example model of the README, and write the files beside this script. It needs the `torch` extra.

    python examples/motor/make_model.py [FOLDER]

The model is an LSTM that reads 32 steps of a motor's vibration on two axes, and scores three conditions.
The signals are synthetic.

    model.onnx       the trained model
    samples.npy      64 sequences, to calibrate the compiler with
    new.npy          24 other sequences, to run
    new_labels.txt   the true condition of each of those
"""

import sys
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

CONDITIONS = ("healthy", "unbalanced", "worn bearing")
STEPS = 32
AXES = 2
UNITS = 8
UPDATES = 400


def vibration(condition: str, rng: np.random.Generator) -> NDArray[np.float64]:
    """One sequence, as (steps, axes). Unbalance enlarges the shaft's orbit, and a worn bearing adds a fast tone."""
    speed = rng.uniform(0.3, 0.5)  # radians a step
    angle = speed * np.arange(STEPS) + rng.uniform(0, 2 * np.pi)
    radius = rng.uniform(0.9, 1.3) if condition == "unbalanced" else rng.uniform(0.3, 0.7)
    signal = radius * np.column_stack([np.cos(angle), np.sin(angle)])
    if condition == "worn bearing":
        signal[:, 0] += rng.uniform(0.6, 1.0) * np.sin(3.6 * angle)
    return signal + rng.normal(0, 0.1, signal.shape)


def batch(count: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """`count` sequences, as (count, steps, axes), and their labels. The conditions take turns."""
    labels = torch.arange(count) % len(CONDITIONS)
    sequences = np.stack([vibration(CONDITIONS[label], rng) for label in labels])
    return torch.tensor(sequences, dtype=torch.float32), labels


class Monitor(nn.Module):
    """An LSTM, and a linear layer that scores each condition after the last step."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(AXES, UNITS, batch_first=True)
        self.head = nn.Linear(UNITS, len(CONDITIONS))

    def forward(self, x: Tensor) -> Tensor:
        h, _ = self.lstm(x)
        return self.head(h[:, -1])


def train(rng: np.random.Generator) -> Monitor:
    torch.manual_seed(0)
    model = Monitor()
    optimiser = torch.optim.Adam(model.parameters(), lr=0.02)
    for _ in range(UPDATES):
        x, labels = batch(48, rng)
        optimiser.zero_grad()
        nn.functional.cross_entropy(model(x), labels, label_smoothing=0.1).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
    return model.eval()


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    model = train(rng)
    samples, _ = batch(64, rng)
    new, labels = batch(24, rng)

    folder.mkdir(parents=True, exist_ok=True)
    torch.onnx.export(model, (samples[:1],), folder / "model.onnx", input_names=["x"], output_names=["y"], dynamo=False)
    np.save(folder / "samples.npy", samples)
    np.save(folder / "new.npy", new)
    np.savetxt(folder / "new_labels.txt", labels, fmt="%d", header=", ".join(CONDITIONS))

    correct = int((model(new).argmax(dim=1) == labels).sum())
    print(f"the float model names {correct} of the {len(labels)} new sequences correctly")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
