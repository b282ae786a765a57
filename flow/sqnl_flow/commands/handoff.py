"""`sqnl handoff`: verify one configuration, and only then bundle it for an FPGA flow."""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.networks import folders
from sqnl_flow import selection
from sqnl_flow.checks import budgets, bulk, lint, netlist, proofs, simulation, transfer
from sqnl_flow.eda import parts, placement, synthesis
from sqnl_flow.handoff import bundle, findings, timed, whole_model
from sqnl_flow.reports import terminal
from sqnl_flow.reports.page import Dossier
from sqnl_tb import registry, tools
from sqnl_tb.cores import lstm_layer, shaped
from sqnl_tb.description import Config
from sqnl_tb.files import build_dir, replacing
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import errors, icarus, vectors

BULK_CLOCKS = 200_000_000


class _NotVerifiedError(Exception):
    """Leaves the draft of a bundle without putting it in place."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_options(parser)
    parser.add_argument("--out", type=Path, help="the bundle's folder; by default under sim_build/handoff")
    parser.add_argument("--mhz", default="50", help="the clock, which PART= must reach; the default is 50")
    parser.add_argument("--part", help=f"place and route for this FPGA: {', '.join(parts.PARTS)}")
    parser.add_argument("--prove", action="store_true", help="stop at a proof that does not close")
    parser.add_argument("--network", type=Path, help="a compiled model, for the engine; or an export, for lstm_layer")
    parser.add_argument("--layer", help="which layer of that export, from 0; needed if it has several")
    parser.add_argument("--fitted", type=Path, help="a .json file from `sqnl fit`, for shaped with that curve")
    parser.add_argument("--seed", "--SEED", default="1", help="seed of all random stimulus; the default is 1")
    parser.add_argument("--timeout", default="120", help="seconds for each proof; the default is 120")


def _whole_model(args: argparse.Namespace, seed: int) -> whole_model.Handoff | None:
    if not args.network or not folders.is_compiled(args.network):
        return None
    if args.dut not in (None, "engine") or args.layer is not None:
        raise InputError("a compiled model's bundle holds all of it, on the engine: leave out DUT= and LAYER=")
    return whole_model.Handoff.of(args.network, selection.given(args), seed)


def _config(args: argparse.Namespace) -> Config:
    options = selection.given(args)
    if args.fitted:
        if args.dut not in (None, "shaped") or args.network or args.layer or options.keys() - {"PIPELINED"}:
            raise InputError("FITTED= fixes the core and its parameters: only PIPELINED= goes with it")
        return shaped.fitted(args.fitted, selection.whole_number("PIPELINED", options.get("PIPELINED", "0"), 0, 1))
    if args.network:
        if args.dut not in (None, "lstm_layer") or options.keys() - {"PIPELINED"}:
            raise InputError("NETWORK= fixes the core and its parameters: only PIPELINED= and LAYER= go with it")
        pipelined = selection.whole_number("PIPELINED", options.get("PIPELINED", "0"), 0, 1)
        if args.layer is None and (count := len(stored.load(args.network)[0].layers)) > 1:
            raise InputError(f"a bundle holds one layer and this network has {count}: give LAYER=0 to {count - 1}")
        layer = selection.whole_number("LAYER", args.layer or "0", 0, 1000)
        return lstm_layer.exported(args.network, layer, pipelined)
    if args.layer is not None:
        raise InputError("LAYER= needs NETWORK=")
    if args.dut is None:
        raise InputError(f"DUT= is needed: use {', '.join(core.name for core in registry.PRODUCT)}")
    core = registry.find(args.dut)
    switches = {name: str(core.defaults[name]) for name in core.variants}
    first, *others = selection.expand([core], switches | options, strict=True).points
    if others:
        raise InputError(f"a bundle is of one configuration, and these options name {len(others) + 1}")
    if core is shaped.SHAPED and first.config["CURVE"] == shaped.OWN:
        raise InputError("a curve of your own needs its constants: give FITTED= and the file that `sqnl fit` wrote")
    return first.config


def _proofs(config: Config, timeout: int, strict: bool) -> list[Outcome]:
    """A counterexample stops the handoff. A proof that is out of the solver's reach does so only if `strict`."""
    open_results = (proofs.BOUNDED, proofs.TIMED_OUT)
    outcomes = proofs.check(proofs.plan([config]), timeout)
    if strict:
        advice = f"PROVE=1 needs this proof, and it did not close in TIMEOUT={timeout} seconds: "
        return [replace(o, detail=advice + o.detail) if o.data.get("result") in open_results else o for o in outcomes]
    return [o.left_unproved(o.data["result"]) if o.data.get("result") in open_results else o for o in outcomes]


def _area(config: Config) -> list[Outcome]:
    if not config.core.memories:
        return budgets.check([synthesis.Design(config)])
    return [Outcome(config.label, True, data=synthesis.count(synthesis.Design(config), netlist.flow_for(config)))]


def _golden(config: Config, draft: Path, count: int) -> list[Outcome]:
    """Run the bundle's bench from its own files alone."""
    with tempfile.TemporaryDirectory(dir=build_dir("runs")) as work:
        sources = [draft / name for name in (draft / "sim.f").read_text().split()]
        program = icarus.compile_to(Path(work), sources, [vectors.TOP], ["-g2005"])
        output = tools.run([*icarus.find().vvp, "-n", program], draft, timeout=3600, check=False)
    if "FAIL" not in output:
        errors.check(output)
    passed = f"PASS: {count} results" in output
    return [Outcome(config.label, passed, "" if passed else tools.cause(output), {"results": count})]


def run(args: argparse.Namespace) -> int:
    seed, mhz = selection.seed(args.seed), selection.mhz(args.mhz)
    whole = _whole_model(args, seed)
    config = whole.config if whole else _config(args)
    timeout = selection.whole_number("TIMEOUT", args.timeout, 1, 10**6)
    layer = f"{Path(config.network[0]).name}-layer{config.layer}-" if config.network else ""
    out = args.out or build_dir("handoff") / (f"{whole.folder.name}-engine" if whole else f"{layer}{config.slug}")
    bundle.check_replaceable(out)
    simulation.check_size([Job.of(config, brief=bool(whole))])
    if args.prove and not config.core.proof:
        proven = ", ".join(core.name for core in proofs.PROVEN)
        raise InputError(f"PROVE=1 needs a proof of values, and {config.core.name} has none. These have: {proven}")

    checks: dict[str, Callable[[], list[Outcome]]] = {"lint": lambda: lint.check([config])}
    if args.part is not None:  # early, as it is the likeliest to fail
        part = parts.find(args.part)
        placement.require(part)
        checks["timing"] = lambda: timed.check(config, part, mhz, draft)
    checks |= {
        "icarus": lambda: simulation.run_jobs([Job.of(config, sim="icarus", seed=seed)]),
        "verilator": lambda: simulation.run_jobs([Job.of(config, sim="verilator", seed=seed)]),
    }
    if not config.core.stateful and bulk.clocks(config) <= BULK_CLOCKS:
        checks["bulk"] = lambda: bulk.check([config])
    if config.core.proof:
        checks["proofs"] = lambda: _proofs(config, timeout, args.prove)
    checks |= {"area": lambda: _area(config), "netlist": lambda: netlist.check([config], seed)}
    if config.core.name in transfer.DRAWN:
        checks["curves"] = lambda: transfer.draw(config, dossier.pictures)
    checks |= whole.checks if whole else {}
    write_design = whole.write_design if whole else partial(bundle.write_design, config, seed=seed)
    checks["golden vectors"] = lambda: _golden(config, draft, write_design(draft, mhz))
    dossier = Dossier.start(config.label, seed, list(checks))

    try:
        with replacing(out) as draft:
            for name, check in checks.items():
                dossier.run(name, check)
                if not all(outcome.passed for outcome in dossier.parts[name]):
                    raise _NotVerifiedError
            dossier.write(draft)
            findings.add_to_bundle(draft, dossier)
            bundle.write_manifest(config, draft, seed, whole.origin if whole else None)
            bundle.check_replaceable(out)  # the checks took a while
        print(f"\n{dossier.summary()}\n\n{findings.text(dossier)}\n\nBundle: {out}")
    except _NotVerifiedError:
        print(f"\n{dossier.summary()}\n\nNo bundle was written" + f"; {out} is as it was" * out.exists())
    return terminal.verdict([outcome for name in dossier.seconds for outcome in dossier.parts[name]])  # those that ran
