"""Whole processes that do next to nothing."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, best, python, shown

_VERIFY = "import sys, dynsys; print(bool(dynsys.verify(sys.argv[1])), 'cvxpy' in sys.modules)"


def rows(quick: bool) -> Iterator[Row]:
    peers = [
        f"{name} {shown(best(lambda x=name: python('-c', f'import {x}'))[0])}" for name in ("cvxpy", "sympy")
    ]
    commands = {"import dynsys": ("-c", "import dynsys"), "dynsys --help": ("-m", "dynsys", "--help")}
    for work, arguments in commands.items():
        seconds, finished = best(lambda x=arguments: python(*x))
        peer = f"importing {', '.join(peers)}"
        yield Row(f"`{work}`", shown(seconds), peer, "", "0.3 s", seconds < 0.3, not finished.status)
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "certificate.json")
        python("-m", "dynsys", "check", "qi", "--certificate", certificate)
        seconds, finished = best(lambda: python("-c", _VERIFY, certificate))
    is_valid, loads_cvxpy = (word == "True" for word in finished.output.split())
    result = "imports cvxpy" if loads_cvxpy else "no cvxpy"
    yield Row(
        "`verify`, built-in model `qi`", shown(seconds), "", result, "no cvxpy", not loads_cvxpy, is_valid
    )
