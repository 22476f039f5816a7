"""The verdicts on a folder of BioModels files, as the table in docs/sbml.md.

python benchmarks/biomodels.py ../shared/sbml [--time-limit SECONDS]
"""

import argparse
import json
import sys
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import dynsys

CLAIMS = ("threshold", "positive", "bounded", "infection-dies-out")
OUTCOMES = ("proved", "refuted", "supported", "contradicted", "undecided", "not-applicable")


def checked(entry: dict[str, Any], folder: Path, time_limit: float) -> dynsys.Report:
    """The report on the model as it stands at time 0, with the labelled infected states if there are any."""
    model = dynsys.load(folder / entry["file"])
    if entry["epi"]:
        model = model.replace(infected=entry["epi"]["infected"])
    return dynsys.check(model.frozen(at=0), time_limit=time_limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds biomodels.json")
    parser.add_argument("--time-limit", type=float, default=15.0)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "the frozen model leaves out")
    tally: Counter[tuple[str, str]] = Counter()
    refused = timed_out = 0
    for entry in json.loads((arguments.folder / "biomodels.json").read_text("utf-8"))["models"]:
        start = time.perf_counter()
        try:
            report = checked(entry, arguments.folder, arguments.time_limit)
        except dynsys.InputError as error:
            refused += 1
            print(f"{entry['id']}: {error}", file=sys.stderr)
            continue
        tally.update((claim, report[claim].status) for claim in CLAIMS)
        timed_out += report.timed_out
        print(f"{entry['id']}: {time.perf_counter() - start:.1f} s, {report['threshold']}", file=sys.stderr)
    print(f"| Claim | {' | '.join(OUTCOMES)} |\n|---{'|--:' * len(OUTCOMES)}|")
    for claim in CLAIMS:
        print(f"| `{claim}` | {' | '.join(str(tally[claim, outcome]) for outcome in OUTCOMES)} |")
    print(f"\n{refused} stopped with a question, and {timed_out} reached the time limit.")


if __name__ == "__main__":
    main()
