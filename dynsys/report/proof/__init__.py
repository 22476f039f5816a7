"""A report's proof or counterexample, written out for a person."""

from typing import Literal

from dynsys.checks.report import Report, require_report
from dynsys.report.proof.outline import document
from dynsys.report.writers import written


def proof(report: Report, *, format: Literal["text", "markdown", "latex"] = "text") -> str:
    """The proof of a report's threshold theorem, or its counterexample, for a reader with a pencil.

    It gives the model and the hypotheses, each step with its calculation, the Lyapunov function with its
    derivative arranged so that the sign is evident, the LaSalle step, and the theorems used. It is written
    from the certificate, which the kernel checks again on the way. If the claim is not settled, it says so
    and gives what has been proved. The LaTeX is a whole document that needs only amsmath.

    >>> import dynsys
    >>> sir = dynsys.Model({"S": "1 - 4*S*I - S", "I": "4*S*I - 2*I"}, infected=["I"], name="SIR")
    >>> print(proof(dynsys.check(sir)))
    SIR
    ...
        V' = -(S - S_star)^2/S - 4*S_star*I_star*g(S_star/S)...
    ...
    """
    require_report(report)
    return written(document(report), format)
