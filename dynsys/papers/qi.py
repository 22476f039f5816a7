"""The claims of Qi on the rats and snails of the Nanjing islets."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "qi-01",
        "List of parameters",
        "$A_x$ and $A_y$ are reproduction rates per head.",
        Finding.SLIP,
        note=r"The equations use them as constant inflows. The $\alpha_v$ of the list is $\alpha_y$.",
        correction="They are the numbers of rats and snails recruited each day.",
    ),
    Claim(
        "qi-02",
        "Slide 11",
        "$R_0 = T^{1/3}$.",
        Finding.HOLDS,
        note="The cube root comes from counting the start of shedding as a new infection.",
    ),
    Claim(
        "qi-03",
        "Slide 11",
        r"The disease-free state is $(A_x/\mu_x, 0, A_y/\mu_y, 0, 0)$.",
        Finding.HOLDS,
    ),
    Claim(
        "qi-04",
        "Slide 11",
        "If $R_0 > 1$, there is one endemic equilibrium.",
        Finding.HOLDS,
    ),
    Claim(
        "qi-05",
        "Stability of equilibria",
        "If $R_0 > 1$, the given $V$ is a Lyapunov function and the endemic equilibrium is globally stable.",
        Finding.HOLDS,
        note="Some infection must be present at the start. Proved here for all parameter values.",
    ),
    Claim(
        "qi-06",
        "Stability of equilibria",
        r"If $R_0 \le 1$, the disease-free state is globally stable.",
        Finding.HOLDS,
        note="The given $V$ does not serve here; one that is linear in the infected classes does. Proved "
        "here for all parameter values.",
    ),
    Claim(
        "qi-07",
        "Data tables",
        "The percentages and totals of dissected snails and rats.",
        Finding.HOLDS,
    ),
    Claim(
        "qi-08",
        "Slide 16",
        "With the estimated parameters, $R_0 = 1.29$.",
        Finding.WRONG,
        note=r"Only the last digit differs, and rounded inputs may explain it: $\beta_x = 0.007023$ is "
        "enough.",
        correction="The printed parameters give $R_0 = 1.2836$.",
    ),
    Claim(
        "qi-09",
        "Slide 16",
        "The infection persists on the islets.",
        Finding.HOLDS,
    ),
    Claim(
        "qi-10",
        "Parameter estimation",
        "The estimated parameters give prevalences like those in the field.",
        Finding.HOLDS,
        note="Only roughly. The model has 50.0% of rats infected against 59.8%, and 0.35% of snails "
        "shedding against 1.30%. Both lie outside the 95% intervals, though the second is close to "
        "the 0.4–0.5% of Zimuzhou.",
    ),
    Claim(
        "qi-11",
        "System (2)",
        r"The last equation of the control model begins with $\theta_y e$.",
        Finding.SCAN,
        correction=r"It begins with $\theta y_e$.",
    ),
    Claim(
        "qi-12",
        "Slides 18 to 20",
        "The formulas for $R_0^*$ and for its elasticities in $k_x$ and $k_y$.",
        Finding.HOLDS,
    ),
    Claim(
        "qi-13",
        "Slide 20",
        "The two curves of elasticity cross at 0.019.",
        Finding.WRONG,
        note="At 0.019 their sizes are 0.635 for rats and 0.669 for snails. The figure may come from "
        "0.0187, where the snails' curve reaches 2/3, the bound of the rats' curve.",
        correction="On a common axis they cross once, at 0.01516.",
    ),
    Claim(
        "qi-14",
        "Slide 21",
        "For $k_y > 0.019$, $R_0^*$ is more elastic in $k_y$ than in $k_x$.",
        Finding.HOLDS,
        note="Whatever $k_x$ is.",
    ),
    Claim(
        "qi-15",
        "Slide 21 and conclusion",
        "Above 0.019, culling snails ends the infection more easily than culling rats.",
        Finding.WRONG,
        note="Elasticity compares relative changes, not levels. At 0.019, $R_0^*$ is 0.169 with rats "
        "culled and 0.348 with snails culled, and rats need a rate 3.8 times smaller to reach the "
        "threshold. The model has no costs.",
        correction="At equal rates, culling snails does better only above 0.547. It does better at the "
        "practical rates that the slides quote.",
    ),
    Claim(
        "qi-16",
        "Conclusion",
        "The rate of culling snails must exceed 0.019.",
        Finding.WRONG,
        note="The slides' own $k_y = 0.01$ gives $R_0^* = 0.515$.",
        correction="Any rate above 0.00165096 ends the infection.",
    ),
    Claim(
        "qi-17",
        "Slide 22",
        "The curves for $(k_x, k_y)$ = (0.001, 0), (0, 0.01) and (0, 0.036).",
        Finding.UNCHECKABLE,
        note="The initial state is not given. All three have $R_0^* < 1$. From the endemic state, "
        "infected rats fall to 1% after 4,940, 5,405 and 4,695 days.",
    ),
    Claim(
        "qi-18",
        "Introduction",
        "The numbers of cases, and the rates of culling that can be reached in practice.",
        Finding.UNCHECKABLE,
        note="Field figures, quoted without their data.",
    ),
)
