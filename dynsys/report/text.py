"""A report as one screen of text."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from dynsys.checks.report import Report
from dynsys.kernel.verdict import Status, Verdict
from dynsys.text import printable

_MOST_LISTED = 4
_MOST_STATES = 8


def summary(report: Report, width: int = 100) -> str:
    """The headline, R0, the equilibria, and each claim that applies with the theorem behind it."""
    headline = report["threshold"]
    lines = [
        report.model.name,
        "",
        *_wrapped(f"threshold: {headline.status}. {headline_reason(report)}", width),
        "",
    ]
    lines += _wrapped(r0_sentence(report), width)
    split = [f"{state}: {_shortened(text, 60)}" for state, text in (report.new_infections or {}).items()]
    if split:
        lines += _wrapped(f"New infections: {_some(split, _MOST_LISTED, '; ')}", width, "  ")
    for equilibrium in report.equilibria[:_MOST_LISTED]:
        label = (
            f"{'Endemic' if equilibrium.endemic else 'Disease-free'} equilibrium ({equilibrium.stability})"
        )
        lines += _wrapped(f"{label}: {describe_state(equilibrium.state)}", width, "  ")
    if len(report.equilibria) > _MOST_LISTED:
        lines.append(f"... and {len(report.equilibria) - _MOST_LISTED} more equilibria; --json lists them.")
    if report.final_size is not None:
        lines.append(f"Final size: {report.final_size:.6g} more are infected from the initial state on.")
    for note in report.notes:
        lines += _wrapped(note, width, "  ")
    lines.append("")
    shown = {
        name: x
        for name, x in report.claims.items()
        if name != "threshold" and x.status != Status.NOT_APPLICABLE
    }
    for name, verdict in shown.items():
        lines.append(_shortened(f"  {name:<24} {verdict.status:<13} {_grounds(verdict)}", width))
    return printable("\n".join(line.replace("\n", " ") for line in lines))


def describe_state(state: Mapping[str, Any]) -> str:
    return _some([f"{name} = {_number_or_range(value)}" for name, value in state.items()], _MOST_STATES, ", ")


def headline_reason(report: Report) -> str:
    verdict = report["threshold"]
    if verdict.status != Status.PROVED:
        return verdict.reason
    source = f" ({verdict.source})" if verdict.source else ""
    reason = verdict.reason
    if report.all_parameters:
        reason = (
            "For all parameter values, R0 decides between extinction and one attracting endemic equilibrium."
        )
    return f"{reason} By {verdict.theorem}{source}."


def r0_sentence(report: Report) -> str:
    if report.all_parameters:
        return f"R0 = {report.r0_formula}" if report.r0_formula else "R0 has no closed form that was found."
    if report.r0 is None:
        return "There is no R0" + (
            "." if report.growth_rate is None else f"; infection grows at rate {report.growth_rate:.6g}."
        )
    if report.r0_bounds is None:
        return f"R0 = {report.r0:.15g} (in floating point only)"
    low, high = report.r0_bounds
    certainty = (
        "exactly"
        if low == high
        else f"certified to within {max(high - report.r0, report.r0 - low) * 1.05:.1e}"
    )
    # Papers on two hosts often call the square R0.
    square = f"; R0^2 = {report.r0**2:.15g}" * (len(report.new_infections or ()) > 1 and low < high)
    return f"R0 = {report.r0:.15g} ({certainty}){square}"


def _grounds(verdict: Verdict) -> str:
    if witness := verdict.evidence.get("witness"):
        return str(witness)
    return verdict.theorem if verdict.status == Status.PROVED else verdict.reason


def _number_or_range(value: Any) -> str:
    low, high = np.min(value), np.max(value)
    return f"{low:.6g}" if low == high else f"{low:.4g} to {high:.4g}"


def _some(items: list[str], most: int, separator: str) -> str:
    return separator.join(items[:most] + [f"and {len(items) - most} more"] * (len(items) > most))


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)
