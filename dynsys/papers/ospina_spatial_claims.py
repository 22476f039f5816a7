"""The claims of Ospina and Hincapie. The sets A, B and C are ours, since the paper has no numbers."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "ospina-01",
        "Section 1",
        r"The thresholds are $S_0\beta/\gamma$ for direct transmission and "
        r"$\beta_{vh}\beta_{hv}S_{h0}S_{v0}/(\gamma_h\gamma_v)$ with a vector.",
        Finding.HOLDS,
        note="The second is the square of the radius obtained by counting both infections as new.",
    ),
    Claim(
        "ospina-02",
        "Section 2 and (23)",
        r"$R_0 = P/(\gamma_h\gamma_s\gamma_M\gamma_C)$, where $P$ is the product of the rates around the "
        "cycle.",
        Finding.HOLDS,
        note="It is the fourth power of the radius obtained by counting all four steps as new.",
    ),
    Claim(
        "ospina-03",
        "(1) to (4) and (9)",
        "The four linear equations describe the start of an outbreak, with the radial Laplacian.",
        Finding.HOLDS,
        note=r"The $\beta_{Mh}$ in (2) is $\beta_{Ms}$.",
    ),
    Claim(
        "ospina-04",
        "Sections 3 and 4.1",
        "Equations (1) to (11) and boundedness determine the solution.",
        Finding.WRONG,
        note="Only humans have a boundary condition. In set A, $I_h(0.5, 10)$ is 0.646 if snails and "
        "larvae vanish on the rim and 1.153 if they cannot cross it, and both solve (1) to (11).",
        correction="Each field that diffuses needs a boundary condition of its own.",
    ),
    Claim(
        "ospina-05",
        "Section 4",
        "Separation of variables cannot solve the problem.",
        Finding.WRONG,
        note="Each Bessel mode obeys four linear ordinary differential equations of its own.",
        correction="Once the part that follows the rim is subtracted, an expansion in $J_0(z_n r/a)$ "
        "solves it.",
    ),
    Claim(
        "ospina-06",
        "(15)",
        "The sign of the terms $F_{i,n}$.",
        Finding.WRONG,
        note="If only humans diffuse, (16) has one root and no condition is missing. Set A then has "
        "$I_h(0.5, 2) = 0.5166$, and the printed series gives $-2.540$. The scan may have lost a minus "
        "sign.",
        correction="The residue is $-F_{i,n}$.",
    ),
    Claim(
        "ospina-07",
        "(12) to (15)",
        "The series solves (1) to (11).",
        Finding.WRONG,
        note="With either sign and any root of (16) it misses the initial value, so no choice of the "
        r"missing conditions helps. In set A, $I_h(0.5, 0.05)$ is $8 \times 10^{-7}$; the series gives "
        "13.9, or $-0.30$ with the sign reversed.",
        correction="Sum (13) over all four roots of (16), reverse the sign of (14), and weight every term "
        r"by $(D_h/p_h)/\sum_j D_j/p_j$, where $p_j = s + \gamma_j + D_j\lambda$.",
    ),
    Claim(
        "ospina-08",
        "(16) and (17)",
        r"$\lambda(s)$ and the growth rates $S_{i,n}$ are roots of quartics.",
        Finding.HOLDS,
        note=r"Both are $\det(sI + \lambda D - L) = \prod_j p_j - P = 0$.",
    ),
    Claim(
        "ospina-09",
        "Appendix",
        "The coefficients $K_i$ and $A_i$.",
        Finding.SCAN,
        note="$K_1$ and the part of $K_2$ with $s$ are legible, and right.",
        correction=r"Expand $\prod_j p_j - P$ in $\lambda$ for the $K_i$, and in $s$ at "
        r"$\lambda = z_n^2/a^2$ for the $A_i$.",
    ),
    Claim(
        "ospina-10",
        "(18), (19) and (21)",
        "The first zero of $J_0$ is 2.405, and its square is 5.8.",
        Finding.HOLDS,
        note="These are roundings. In set A, 5.8 gives $R_{0,1} = 0.4929$ for 0.4949.",
    ),
    Claim(
        "ospina-11",
        "Section 4.3",
        "(17) has a positive root exactly if $A_4 > 0$, that is, if $R_{0,n} > 1$.",
        Finding.HOLDS,
    ),
    Claim(
        "ospina-12",
        "(20) to (22)",
        "The formulas for $R_{0,n}$ and $R_{0,1}$.",
        Finding.SCAN,
        note=r"In our copy, (20) has $\alpha_h^2$ for the squared zero, and (21) has five factors.",
        correction=r"$R_{0,n} = R_0/\prod_j (1 + z_n^2 D_j/(a^2\gamma_j))$, over the four fields.",
    ),
    Claim(
        "ospina-13",
        "Sections 4.3 and 5",
        "Infection grows if and only if $R_{0,1} > 1$.",
        Finding.HOLDS,
        note="This needs Dirichlet conditions on all four fields; with our rates, growth then starts at "
        "$R_0 = 8.083$. If snails and larvae cannot cross the rim it starts at 5.025, where "
        "$R_{0,1} = 0.62$.",
    ),
    Claim(
        "ospina-14",
        "(23)",
        "$R_{0,1}$ tends to $R_0$ as diffusion vanishes or the radius grows.",
        Finding.HOLDS,
    ),
    Claim(
        "ospina-15",
        "Section 4.3",
        r"The first summand decays if $\eta > 0$, and if $\eta < 0$ it grows whatever $R_0$ is.",
        Finding.HOLDS,
        note=r"The summand exists unless $-\eta$ is one of the $S_{i,n}$. The solution exists there too.",
    ),
    Claim(
        "ospina-16",
        "(24)",
        r"A root $\lambda(0) > 0$ exists exactly if $K_5(0) < 0$, that is, if $R_0 > 1$.",
        Finding.HOLDS,
    ),
    Claim(
        "ospina-17",
        "(24)",
        r"For $\eta = 0$ there is an endemic profile exactly if $R_0 > 1$.",
        Finding.WRONG,
        note="Set C has $R_0 = 0.5$ and a positive steady state, with $I_h = 0.715$ at the centre. Set B "
        "has $R_0 = 20$, and its steady state has $I_h = -1.446$ there.",
        correction="A positive steady state exists, and attracts, exactly if $R_{0,1} < 1$.",
    ),
    Claim(
        "ospina-18",
        "(25)",
        "$R_{0,1} < R_0$.",
        Finding.HOLDS,
        note="At least one field must diffuse.",
    ),
    Claim(
        "ospina-19",
        "(26) and (27)",
        "Removing a share $1 - 1/R$ of the snails brings $R$ to 1, for $R_0$ and for $R_{0,1}$.",
        Finding.HOLDS,
        note="The share is positive only if $R > 1$. Neither ends an infection that the rim keeps feeding.",
    ),
    Claim(
        "ospina-20",
        "(28)",
        "The share for $R_{0,1}$ is less than that for $R_0$.",
        Finding.HOLDS,
    ),
    Claim(
        "ospina-21",
        "Section 1",
        "Figures on the burden of the disease.",
        Finding.UNCHECKABLE,
        note="They are background, and follow from no model.",
    ),
)
