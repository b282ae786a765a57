"""Finding Icarus Verilog, or unpacking the distribution's package without root."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_tb import debian, tools


@dataclass(frozen=True)
class Icarus:
    iverilog: tuple[str, ...]
    vvp: tuple[str, ...]
    version: str


def _install_command() -> str:
    managers = {
        "brew": "brew install icarus-verilog",
        "dnf": "sudo dnf install iverilog",
        "pacman": "sudo pacman -S iverilog",
        "zypper": "sudo zypper install iverilog",
        "apk": "sudo apk add iverilog",
        "apt-get": "sudo apt-get install iverilog",
    }
    return next(
        (line for name, line in managers.items() if shutil.which(name)), "conda install -c conda-forge iverilog"
    )


@cache
def find() -> Icarus:
    iverilog: tuple[str, ...] = ("iverilog",)
    vvp: tuple[str, ...] = ("vvp",)
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        remedy = f"Icarus Verilog is not on PATH. Install it with: {_install_command()}"
        if not debian.available():
            raise ToolError(remedy)
        try:
            usr = debian.unpack("iverilog") / "usr"
        except ToolError as error:
            raise ToolError(f"{error}\n{remedy}") from None
        ivl = next(usr.rglob("ivlpp")).parent
        # iverilog puts this folder in a shell command unquoted, so it goes by a link beside the build.
        iverilog, vvp = (str(usr / "bin/iverilog"), "-B", str(ivl)), (str(usr / "bin/vvp"), "-M", str(ivl))
    version = tools.run([vvp[0], "-V"], Path.cwd()).splitlines()[0]
    return Icarus(iverilog, vvp, version)


def compile_to(folder: Path, sources: Sequence[Path], tops: Sequence[str], options: Sequence[str] = ()) -> Path:
    """Compile to `folder`/sim.vvp."""
    iverilog = list(find().iverilog)
    unpacked = "-B" in iverilog
    if unpacked:
        (folder / "ivl").unlink(missing_ok=True)
        (folder / "ivl").symlink_to(iverilog[-1])
        iverilog[-1] = "ivl"
    (folder / "timescale.f").write_text("+timescale+1ns/1ps\n")
    selected = [word for top in tops for word in ("-s", top)]
    command = [*iverilog, "-o", "sim.vvp", "-f", "timescale.f", "-grelative-include", *selected, *options]
    tools.run([*command, *sources], folder, log=folder / "compile.log")
    compiled = folder / "sim.vvp"
    if unpacked:
        # The output names its system-task libraries by that link. Bare names are found from any folder, by vvp -M.
        bare = re.sub(rb'(?m)^:vpi_module "ivl/(\w+)\.vpi"', rb':vpi_module "\1"', compiled.read_bytes())
        compiled.write_bytes(bare)
    return compiled


def overrides(top: str, literals: Mapping[str, str]) -> list[str]:
    return [f"-P{top}.{name}={value}" for name, value in literals.items()]
