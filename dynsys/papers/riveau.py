"""The claims of Riveau, Sallet and Tendeng on patches and ponds."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "riveau-01",
        "Section 2",
        r"In the equation for a single patch, worms die at the rate $\mu_j$.",
        Finding.SLIP,
        note=r"That is the snails' rate. The vector form (1) is right. Nearby, $\gamma$ has length $l$, "
        "and $n$ stands for $m$.",
        correction=r"Worms in patch $i$ die at the rate $\gamma_i$.",
    ),
    Claim(
        "riveau-02",
        "Section 2",
        "Nothing is lost by assuming that the graph of patches and ponds is irreducible.",
        Finding.HOLDS,
        note="Contact goes both ways, so the strong components are the connected ones, and each evolves "
        "alone.",
    ),
    Claim(
        "riveau-03",
        "Proposition 3.1",
        r"The box $0 \le w \le \operatorname{diag}(\gamma)^{-1} N$, $0 \le y \le N$ is invariant and "
        "absorbing.",
        Finding.WRONG,
        note="The bound has a meaning only if $l = m$. With one patch, one pond, $A = 10$ and all other "
        "parameters 1, $w' = 9$ at the corner $(1, 1)$, and orbits tend to $(9, 0.9)$, outside the "
        "box. The later theorems are unharmed.",
        correction=r"The box $w \le \operatorname{diag}(\gamma)^{-1} A N$, $y \le N$ is invariant, and "
        "every orbit enters it.",
    ),
    Claim(
        "riveau-04",
        "Proposition 3.2",
        r"The Jacobian has the blocks $-\operatorname{diag}(\gamma)$, $A$, $\operatorname{diag}(1 - y/N) "
        r"B$ and $-\operatorname{diag}(\mu + Bw/N)$.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-05",
        "Proposition 3.2",
        "The flow is strongly monotone inside the box.",
        Finding.HOLDS,
        note="It is so wherever $y < N$.",
    ),
    Claim(
        "riveau-06",
        "Section 4",
        "$R_0$ is the spectral radius of the matrix with the off-diagonal blocks "
        r"$\operatorname{diag}(\gamma)^{-1} A$ and $\operatorname{diag}(\mu)^{-1} B$.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-07",
        "Proposition 4.1",
        r"$R_0^2$ is the spectral radius of $R = \operatorname{diag}(\mu)^{-1} B "
        r"\operatorname{diag}(\gamma)^{-1} A$.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-08",
        "Theorem 5.1",
        "If $R_0 < 1$, the disease-free state is globally stable.",
        Finding.HOLDS,
        note="Proved here for every irreducible network and all parameter values.",
    ),
    Claim(
        "riveau-09",
        "Theorem 5.1",
        "If $R_0 > 1$, there is one endemic equilibrium, and it is globally stable.",
        Finding.HOLDS,
        note="The origin is excepted. Proved here for every irreducible network and all parameter values.",
    ),
    Claim(
        "riveau-10",
        "Theorem 5.2",
        "The Jacobian decreases as the state grows, so the theorem of Hirsch and Smith applies.",
        Finding.HOLDS,
        note="The hypotheses are checked. The theorem itself is quoted.",
    ),
    Claim(
        "riveau-11",
        "Equation (2)",
        "At a positive equilibrium $y < Ry$, which forces $R_0 > 1$.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-12",
        "Theorem 6.1",
        "If $R_0 = 1$, the disease-free state is still globally stable.",
        Finding.HOLDS,
        note="Proved here for every irreducible network and all parameter values. The infection decays "
        "only like $1/t$.",
    ),
    Claim(
        "riveau-13",
        "Theorem 6.1",
        r"The theorem's domain is $\mathbb{R}^{mp+n} \times [0, 1]^n$.",
        Finding.SLIP,
        note="The model has no $p$ or $n$, and $y$ counts snails, so it passes 1.",
        correction="The domain is the non-negative orthant.",
    ),
    Claim(
        "riveau-14",
        "Equation (3)",
        r"If $(\alpha, \beta)$ is the left null vector of $J(0)$, then $V = \alpha \cdot w + \beta \cdot "
        r"y$ has the derivative $-\sum_j \beta_j (Bw)_j y_j / N_j$.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-15",
        "Proof of Theorem 6.1",
        "The second case of LaSalle's argument again supposes that $y$ is strictly positive.",
        Finding.SLIP,
        correction="It supposes that some $y_j = 0$, and its $a_{jk}$ are $a_{ik}$.",
    ),
    Claim(
        "riveau-16",
        "Section 7",
        "In the example, $R_0^2 = 4.4419854$.",
        Finding.HOLDS,
        note=r"Every digit is right for $A = C/14400$, $B = 0.0038\,C^T$ and $\gamma = 1/108$, with a "
        "matrix $C$ of whole numbers. These round to the printed inputs, which themselves give "
        "4.4419483.",
    ),
    Claim(
        "riveau-17",
        "Section 7",
        "Patches 1 to 4 use ponds 1 and 2, and patches 5 to 8 use ponds 2 and 3.",
        Finding.HOLDS,
    ),
    Claim(
        "riveau-18",
        "Section 7",
        "A tenfold death rate of worms in three villages gives $R_0^2 = 0.44$.",
        Finding.WRONG,
        note="Over all 56 triples of patches, $R_0^2$ lies between 1.850 and 4.124. Five patches are the "
        "fewest that bring it below 1. A tenfold death rate of snails in the three ponds does give "
        "0.44.",
        correction="A tenfold death rate in all eight patches gives $R_0^2 = 0.444$.",
    ),
    Claim(
        "riveau-19",
        "Section 7",
        "That treatment divides the reproduction ratio by 10.",
        Finding.WRONG,
        note="Three patches divide $R_0^2$ by 2.41 at most.",
        correction=r"Treating every patch divides $R_0^2$ by 10, and $R_0$ by $\sqrt{10}$.",
    ),
    Claim(
        "riveau-20",
        "Figures 3 and 4",
        "The curves without treatment, and with a month of treatment.",
        Finding.UNCHECKABLE,
        note="The paper gives neither $N$ nor the initial state. With values chosen here, the month of "
        "treatment delays the endemic state and does not prevent it.",
    ),
    Claim(
        "riveau-21",
        "Section 8",
        r"Raising any $\gamma_i$ lowers $R_0$, and far from linearly.",
        Finding.HOLDS,
    ),
)
