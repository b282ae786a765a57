"""Export, compile and hardware-exact training as Markdown."""

from collections.abc import Iterable, Sequence
from statistics import mean

from sqnl.networks import drift
from sqnl_flow.studies.accuracy.routes import Case, Result
from sqnl_flow.studies.accuracy.study_report import table


def label(case: Case) -> str:
    body = case.body
    size = f", {body.layers} layers of {body.units}" if body.layers > 1 else ""
    bias = f", bias {body.forget_bias:g}" if body.forget_bias else ""
    return f"{case.data}, {body.cell}{size}{bias}"


def _span(values: Iterable[int]) -> str:
    ordered = sorted(set(values))
    return f"{ordered[0]}" + f"-{ordered[-1]}" * (len(ordered) > 1)


def _worst(errors: Iterable[float]) -> str:
    worst = max(errors)
    return f"{worst:.1%}" if worst < 0.1 else f"{worst:.0%}"


def _row(case: Case, results: Sequence[Result]) -> list[str]:
    exported, compiled = [r.exported for r in results if r.exported], [r.compiled for r in results]
    exact = [result.exact for result in results if result.exact is not None]
    widths = [_span(getattr(each.widths, name) for each in compiled) for name in ("R", "WW", "TANH")]
    refused = sum(each.refused for each in compiled)
    row = [label(case), f"{mean(result.score for result in results):.1f}"]
    row.append(f"{mean(e.score for e in exported):.1f} ({_worst(e.error for e in exported)})" if exported else "")
    errors = f"{_worst(c.error for c in compiled)}; {_worst(c.median for c in compiled)}"
    row.append(f"{mean(c.score for c in compiled):.1f} ({errors})")
    row.append(", ".join(widths) + f"; {refused} refused" * bool(refused))
    if case.exact:
        return [*row, f"{mean(exact):.1f}" + f" at R={case.exact.R}, TANH=1" * (case.exact.kind != "exact")]
    return [*row, ""]


def _warnings(results: Sequence[Result]) -> str:
    exports = [result.exported for result in results if result.exported]
    rows = []
    for words, far in (("above", True), ("at most", False)):
        some = [each for each in exports if (each.error > drift.LIMIT) == far]
        counts = len(some), sum(each.warned for each in some), sum(each.warned_on_samples for each in some)
        rows.append([f"{words} {drift.LIMIT:.0%}", *map(str, counts)])
    return table(["error on the test set", "exports", "warned, given no samples", "warned, given samples"], rows)


def tables(results: Sequence[Result]) -> str:
    cases = dict.fromkeys(result.run.case for result in results)
    rows = [_row(case, [result for result in results if result.run.case == case]) for case in cases]
    head = ["network", "float", "export (error)", "compile (error; median)", "its R, WW, TANH", "hardware-exact"]
    slowest = max(results, key=lambda result: result.compiled.seconds)
    time = f"The slowest to compile took {slowest.compiled.seconds:.0f} s of CPU time: {label(slowest.run.case)}.\n"
    return "\n".join([table(head, rows), _warnings(results), time])
