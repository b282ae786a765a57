"""One training recipe for every arm, with the trained weights cached by all that decides them."""

import hashlib
import json
from pathlib import Path

import torch
from torch import nn

import sqnl.torch
from sqnl_flow.studies.accuracy import classifiers
from sqnl_flow.studies.accuracy.classifiers import PLAIN, Arm, Body, Classifier
from sqnl_flow.studies.accuracy.datasets import DataSet
from sqnl_tb import files

# Chosen for the float LSTM alone, inside the training sets: by cross-validation for the short ones.
LEARNING_RATE = 0.02
BUDGETS = {"digits": (1200, 32), "vowels": (300, 32), "power": (200, 32)}  # updates, and sequences in each
BUDGETS |= {"watch": (300, 32), "gyro": (200, 32), "gun": (200, 16), "spectra": (100, 32)}
SLOWER_RATES = {"gun": 0.01, "spectra": 0.003}


def _fit(model: Classifier, data: DataSet, seed: int) -> None:
    updates, batch = BUDGETS[data.name]
    x, lengths, labels = map(torch.from_numpy, (data.train.x, data.train.lengths, data.train.labels))
    shuffle = torch.Generator().manual_seed(seed)
    order = torch.cat([torch.randperm(len(x), generator=shuffle) for _ in range(updates * batch // len(x) + 1)])
    optimiser = torch.optim.Adam(model.parameters(), SLOWER_RATES.get(data.name, LEARNING_RATE), fused=True)
    loss_of = nn.functional.cross_entropy if data.classes else nn.functional.mse_loss
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, updates)
    for picked in order.split(batch)[:updates]:  # type: ignore[no-untyped-call]
        optimiser.zero_grad()
        loss = loss_of(model(x[picked], lengths[picked]), labels[picked])
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        schedule.step()


def _cache_file(data: DataSet, arm: Arm, body: Body, seed: int) -> Path:
    model, sources = Path(sqnl.__file__).parent, [Path(__file__), Path(classifiers.__file__)]
    if arm.kind != "float":
        names = ("family", "functions", "networks/reals", "export/network", "export/quantise")
        sources += [*(model / f"{name}.py" for name in names), *sorted((model / "torch").glob("*.py"))]
    examples = hashlib.sha256(b"".join(a.tobytes() for a in (data.train.x, data.train.lengths, data.train.labels)))
    key = files.digest(repr((arm, body, seed, BUDGETS[data.name], torch.__version__)), examples.hexdigest(), *sources)
    return files.build_dir("trained") / f"{data.name}-{arm.kind.replace(' ', '-')}-{key}.json"


def trained(data: DataSet, arm: Arm, seed: int, body: Body = PLAIN) -> Classifier:
    """The arm's network, trained on one thread. For a seed, every LSTM starts alike and sees the same batches."""
    if arm.kind == "imported":
        model = Classifier(data, arm, body)
        model.load_state_dict(trained(data, Arm("float"), seed, body).state_dict())
        return model.eval()

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    model, path = Classifier(data, arm, body), _cache_file(data, arm, body, seed)
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        _fit(model, data, seed)
        files.write_text(path, json.dumps({name: values.tolist() for name, values in model.state_dict().items()}))
    else:
        model.load_state_dict({name: torch.tensor(values) for name, values in saved.items()})
    return model.eval()
