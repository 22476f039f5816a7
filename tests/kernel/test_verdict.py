"""Nothing outside the kernel can word a rigorous claim."""

import ast
import dataclasses
from pathlib import Path

import pytest

import dynsys
from dynsys import Verdict, check_metzler, check_perron
from dynsys.kernel.verdict import annotated

PACKAGE = Path(dynsys.__file__).parent


def nodes(file):
    return list(ast.walk(ast.parse(file.read_text("utf-8"))))


def test_no_kernel_function_that_takes_a_claim_is_used_outside():
    inside = set((PACKAGE / "kernel").rglob("*.py"))
    functions = [node for file in inside for node in nodes(file) if isinstance(node, ast.FunctionDef)]
    wording = {
        function.name
        for function in functions
        if "claim" in {x.arg for x in [*function.args.args, *function.args.kwonlyargs]}
    }
    assert {"grant", "all_of", "by_theorem", "throughout"} <= wording
    for file in set(PACKAGE.rglob("*.py")) - inside:
        found = nodes(file)
        imports = (x for x in found if isinstance(x, ast.ImportFrom) and "kernel" in (x.module or ""))
        used = {alias.name for node in imports for alias in node.names}
        used |= {x.attr for x in found if isinstance(x, ast.Attribute) and not x.attr.startswith("_")}
        assert not used & wording, file


def test_a_rigorous_verdict_can_be_added_to_but_not_reworded():
    verdict = check_metzler([[0, -1], [0, 0]])
    with pytest.raises(TypeError, match="only the kernel"):
        dataclasses.replace(verdict, claim="anything")
    longer = annotated(verdict, claim="anything", status="proved", entry=None)
    assert (longer.claim, longer.status, longer.evidence["entry"]) == ("metzler", "refuted", (0, 1))


def test_a_verdict_is_not_mistaken_for_its_status():
    verdict = check_metzler([[1]])
    for mistake in (lambda: verdict == "proved", lambda: verdict != "refuted", lambda: verdict in ["proved"]):
        with pytest.raises(TypeError, match="status"):
            mistake()
    assert verdict == check_metzler([[1]])
    assert verdict != Verdict("metzler", "supported", verdict.reason)


def test_a_verdict_shows_itself_without_its_grounds():
    verdict = check_perron([[0, 1], [1, 0]])
    assert repr(verdict) == f"<Verdict perron: proved. {verdict.reason}>"
