"""The claims of Tounsavathdy's appendix B on ordinary differential equations, and the background."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "tounsavathdy-42",
        "B.1.1 and B.1.4 to B.1.7",
        "The integral form of an equation, uniqueness, blow-up as the only end of a solution, and global "
        "existence under linear growth.",
        Finding.HOLDS,
        note="Classical theorems, tried here on examples. B.1.5 needs a field that is defined everywhere,"
        " and the maximal interval is open.",
    ),
    Claim(
        "tounsavathdy-43",
        "Proof of B.1.6",
        "The closing bound, which does not grow with time.",
        Finding.WRONG,
        note=r"For $u' = u$ and $u(0) = 1$ it says that $u \le 1$. The corollary itself is true.",
        correction=r"Gronwall's bound is $\|u\| \le \|u_0\| e^{Kt} + (C/K)(e^{Kt} - 1)$.",
    ),
    Claim(
        "tounsavathdy-44",
        "B.2.1, B.2.3 and B.2.4",
        "The definitions of stability, the Jacobian matrix, and Lyapunov's theorem.",
        Finding.HOLDS,
        note="Tried here on examples. Asymptotic stability should also require stability, and the ranges "
        "of the indices in B.2.3 are exchanged.",
    ),
    Claim(
        "tounsavathdy-45",
        "B.3",
        "The integral remainder of Taylor's formula has the factor $h^{k+1}/(k+1)!$.",
        Finding.WRONG,
        note="For the exponential at 0 with $k = h = 1$, that gives 0.359 for 0.718.",
        correction="The factor is $h^{k+1}/k!$.",
    ),
    Claim(
        "tounsavathdy-46",
        "B.3.4 to B.3.6",
        "A one-step method that is stable and consistent converges.",
        Finding.HOLDS,
        note="Tried here on Euler's method. The Lipschitz constant must not depend on the step.",
    ),
    Claim(
        "tounsavathdy-51",
        "Chapters 1 and 2",
        "Figures from the field and from history.",
        Finding.UNCHECKABLE,
        note="They are quoted without their data.",
    ),
)
