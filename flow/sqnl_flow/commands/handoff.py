"""`sqnl handoff`: verify one configuration, and only then bundle it for an FPGA flow."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.networks import folders
from sqnl_flow import selection
from sqnl_flow.checks import budgets, bulk, lint, netlist, proofs, simulation, transfer
from sqnl_flow.eda import parts, placement, synthesis
from sqnl_flow.handoff import bundle, findings, manifest, timed, whole_model
from sqnl_flow.handoff.top import Top
from sqnl_flow.reports import terminal
from sqnl_flow.reports.page import Dossier
from sqnl_tb import registry
from sqnl_tb.cores import lstm_layer, shaped
from sqnl_tb.description import Config
from sqnl_tb.files import Stamp, build_dir, replacing
from sqnl_tb.job import SIMULATORS, Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import vectors

Checks: TypeAlias = dict[str, Callable[[], list[Outcome]]]  # by name, in the order that they run

BULK_CYCLES = 200_000_000  # every operand is checked if that takes no longer


class _NotVerifiedError(Exception):
    """Leaves the draft of a bundle without putting it in place."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_options(parser)
    parser.add_argument("--out", type=Path, help="the bundle's folder; by default under sim_build/handoff")
    parser.add_argument("--name", help="a prefix for the top module and memory files, so bundles can share a design")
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


def _pipelined(options: Mapping[str, str]) -> int:
    return selection.whole_number("PIPELINED", options.get("PIPELINED", "0"), 0, 1)


def _fitted_curve(args: argparse.Namespace, options: Mapping[str, str]) -> Config:
    if args.dut not in (None, "shaped") or args.network or args.layer or options.keys() - {"PIPELINED"}:
        raise InputError("FITTED= fixes the core and its parameters: only PIPELINED= goes with it")
    return shaped.fitted(args.fitted, _pipelined(options))


def _exported_layer(args: argparse.Namespace, options: Mapping[str, str]) -> Config:
    if args.dut not in (None, "lstm_layer") or options.keys() - {"PIPELINED"}:
        raise InputError("NETWORK= fixes the core and its parameters: only PIPELINED= and LAYER= go with it")
    pipelined = _pipelined(options)
    count = len(stored.load(args.network)[0].layers)
    if args.layer is None and count > 1:
        raise InputError(f"a bundle holds one layer and this network has {count}: give LAYER=0 to {count - 1}")
    layer = selection.whole_number("LAYER", args.layer or "0", 0, count - 1)
    return lstm_layer.exported(args.network, layer, pipelined)


def _plain_core(args: argparse.Namespace, options: Mapping[str, str]) -> Config:
    if args.layer is not None:
        raise InputError("LAYER= needs NETWORK=")
    if args.dut is None:
        raise InputError(f"DUT= is needed: use {', '.join(core.name for core in registry.PRODUCT)}")
    core = registry.find(args.dut)
    if not core.handshake.in_ready:
        raise InputError(f"{core.name} is a board's top, not a core: `sqnl board` builds it")
    switches = {name: str(core.defaults[name]) for name in core.variants}
    first, *others = selection.expand([core], {**switches, **options}, strict=True, named=True).points
    if others:
        raise InputError(f"a bundle is of one configuration, and these options name {len(others) + 1}")
    if core is shaped.SHAPED and first.config["CURVE"] == shaped.OWN:
        raise InputError("a curve of your own needs its constants: give FITTED= and the file that `sqnl fit` wrote")
    return first.config


def _config(args: argparse.Namespace) -> Config:
    options = selection.given(args)
    if args.fitted:
        return _fitted_curve(args, options)
    if args.network:
        return _exported_layer(args, options)
    return _plain_core(args, options)


def _users_files(args: argparse.Namespace) -> list[Path]:
    """The files behind NETWORK= and FITTED=, which several checks read. A network's manifest stands for all of it."""
    files = [args.fitted] if args.fitted else []
    if args.network and args.network.is_dir():
        files.append(args.network / folders.MANIFEST)
    return files


def _default_folder(top: Top, whole: whole_model.Handoff | None) -> Path:
    config = top.config
    if whole:
        words = [whole.folder.name, "engine"]
    elif config.network:
        words = [Path(config.network[0]).name, f"layer{config.layer}", config.slug]
    else:
        words = [config.slug]
    return build_dir("handoff") / "-".join([top.name, *words] if top.name else words)


def _proofs(config: Config, timeout: int, strict: bool) -> list[Outcome]:
    """A counterexample stops the handoff. A proof that is out of the solver's reach does so only if `strict`."""

    def judged(outcome: Outcome) -> Outcome:
        result = outcome.data.get("result")
        if result not in (proofs.BOUNDED, proofs.TIMED_OUT):
            return outcome
        if not strict:
            return outcome.left_unproved(result)
        why = f"PROVE=1 needs this proof, and it did not close in TIMEOUT={timeout} seconds: {outcome.detail}"
        return replace(outcome, detail=why)

    return [judged(outcome) for outcome in proofs.check(proofs.plan([config]), timeout)]


def _area(config: Config) -> list[Outcome]:
    design = synthesis.Design(config)
    if not config.core.memories:
        return budgets.check([design])
    return [Outcome(config.label, True, data=synthesis.count(design, netlist.flow_for(config)))]


def _core_checks(config: Config, seed: int, timeout: int, prove: bool) -> Checks:
    """The checks of a core, after its lint and timing."""
    checks: Checks = {sim: partial(simulation.run_jobs, [Job.of(config, sim=sim, seed=seed)]) for sim in SIMULATORS}
    if not config.core.stateful and bulk.clocks(config) <= BULK_CYCLES:
        checks["bulk"] = partial(bulk.check, [config])
    if config.core.proof:
        checks["proofs"] = partial(_proofs, config, timeout, prove)
    checks["area"] = partial(_area, config)
    checks["netlist"] = partial(netlist.check, [config], seed)
    return checks


def run(args: argparse.Namespace) -> int:
    seed, mhz = selection.seed(args.seed), selection.mhz(args.mhz)
    timeout = selection.whole_number("TIMEOUT", args.timeout, 1, 10**6)
    users_files = Stamp(_users_files(args))
    whole = _whole_model(args, seed)
    config = whole.config if whole else _config(args)
    rtl = Stamp([*config.sources, vectors.BENCH])
    top = Top(config, args.name)
    out = args.out or _default_folder(top, whole)
    manifest.check_replaceable(out)
    simulation.check_size([Job.of(config, brief=bool(whole))])
    if args.prove and not config.core.proof:
        proven = ", ".join(core.name for core in proofs.PROVEN)
        raise InputError(f"PROVE=1 needs a proof of values, and {config.core.name} has none. These have: {proven}")

    def golden_vectors() -> list[Outcome]:
        count = whole.write_design(top, draft, mhz) if whole else bundle.write_design(top, draft, mhz, seed)
        return [bundle.run_testbench(draft, config.label, count)]

    checks: Checks = {"lint": partial(lint.check, [config])}
    if args.part is not None:  # early, as it is the likeliest to fail
        part = parts.find(args.part)
        placement.require(part)
        checks["timing"] = lambda: timed.check(config, part, mhz, draft)
    checks |= whole.checks if whole else _core_checks(config, seed, timeout, args.prove)
    if config.core.name in transfer.DRAWN:
        checks["curves"] = lambda: transfer.draw(config, dossier.pictures)
    checks["golden vectors"] = golden_vectors
    dossier = Dossier.start(config.label, seed, list(checks))

    try:
        with replacing(out) as draft:
            for name, check in checks.items():
                dossier.run(name, check)
                if not all(outcome.passed for outcome in dossier.parts[name]):
                    raise _NotVerifiedError
            dossier.write(draft)
            findings.add_to_bundle(draft, top.module, dossier)
            manifest.write(draft, config, top.module, seed, whole.origin if whole else manifest.export_origin(config))
            # The checks took a while. The bundle must hold what they saw, and replace only what it may.
            rtl.check()
            users_files.check()
            manifest.check_replaceable(out)
        print(f"\n{dossier.summary()}\n\n{findings.text(dossier)}\n\nBundle: {out}")
    except _NotVerifiedError:
        kept = f"; {out} is as it was" if out.exists() else ""
        print(f"\n{dossier.summary()}\n\nNo bundle was written{kept}")
    checks_that_ran = dossier.seconds.keys()
    return terminal.verdict([outcome for name in checks_that_ran for outcome in dossier.parts[name]])
