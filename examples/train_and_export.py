"""Train a hardware-exact LSTM to tell fast sine waves from slow ones, and export it.

python examples/train_and_export.py
sqnl run sim_build/waves/network sim_build/waves/test.npy --sim icarus
"""

import numpy as np
import torch
from torch import Tensor, nn

import sqnl.torch
from sqnl_flow.networks.export import save
from sqnl_tb.files import build_dir


def waves(count: int) -> tuple[Tensor, Tensor]:
    """Noisy waves of 16 steps and a size of about 5, as (count, steps, 1), and which of them are fast."""
    fast = torch.randint(2, (count,))
    angles = (0.4 + 0.5 * fast[:, None]) * torch.arange(16) + 2 * torch.pi * torch.rand(count, 1)
    return (5 * angles.sin() + torch.randn(count, 16) / 2).unsqueeze(-1), fast


torch.manual_seed(0)
lstm = sqnl.torch.LSTM(1, 8, batch_first=True, R=8, N=8, input_scale=4)  # inputs may reach ±8
head = nn.Linear(8, 2)
optimiser = torch.optim.Adam([*lstm.parameters(), *head.parameters()], lr=0.02)
for _ in range(100):
    x, fast = waves(32)
    optimiser.zero_grad()
    nn.functional.cross_entropy(head(lstm(x)[0][:, -1]), fast).backward()
    optimiser.step()

x, fast = waves(50)
h = lstm(x)[0].detach()
print(f"accuracy: {(head(h[:, -1]).argmax(-1) == fast).float().mean():.0%}")

folder = build_dir("waves")
save(lstm.to_network(), folder / "network", parallel=4)
np.save(folder / "test.npy", x.numpy())
np.save(folder / "pytorch_h.npy", h.numpy())  # what `sqnl run` must give
print(f"wrote {folder}")
