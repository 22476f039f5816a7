"""The claims of Tounsavathdy's chapter 3, on three models without space."""

from dynsys.papers.record import Claim, Finding

_HUMANS, _MAMMALS, _SNAILS = {"Hs": "H"}, {"Ms": "K_s - m_s/a_s"}, {"Ss": "kappa_s - mu_s/alpha_s"}
#: Those of the human-mammal model with H humans. States that are not listed are zero.
DISEASE_FREE_STATES = {
    "u0": {},
    "u1": _HUMANS,
    "u2": _HUMANS | _MAMMALS,
    "u3": _HUMANS | _SNAILS,
    "u4": _HUMANS | _MAMMALS | _SNAILS,
}

CLAIMS = (
    Claim(
        "tounsavathdy-01",
        "Theorems 3.1.1, 3.2.1, 3.3.1",
        "Each model has a unique solution for a short time.",
        Finding.HOLDS,
        note="The fields are polynomial, so the quoted Theorems 1.0.1 and B.1.3 apply. Theorem 4.2.1 is "
        "alike, away from the pole of its field.",
    ),
    Claim(
        "tounsavathdy-02",
        "Theorems 1.0.2 and B.2.2",
        "Eigenvalues with negative real parts make an equilibrium attract, and one with a positive real "
        "part makes it unstable.",
        Finding.HOLDS,
        note="Locally: $u' = -u + u^2$ blows up from $u = 2$. This is the linearisation theorem, though "
        "it is named after Routh and Hurwitz.",
    ),
    Claim(
        "tounsavathdy-03",
        "Equations (3.1) to (3.9)",
        "Dividing the counts by the populations gives the planar models of Macdonald and Ross.",
        Finding.HOLDS,
        note=r"Hosts are to snails as $\sigma$ is to $\delta$. In Ross's model $x$ is a prevalence, though"
        " it is called a burden.",
    ),
    Claim(
        "tounsavathdy-04",
        "Corollaries 3.1.2, 3.2.2, 3.3.2",
        "Positive solutions stay positive and bounded.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-05",
        "Section 3.1.1",
        "The nullclines, equilibria, traces and determinants of Macdonald's model.",
        Finding.HOLDS,
        note=r"Read $\alpha\delta$ for $\alpha\beta$ in $x'$, and $\beta\sigma$ for $\beta\gamma$ in three"
        " places.",
    ),
    Claim(
        "tounsavathdy-06",
        "Sections 3.1.1 and 3.2.1",
        "The origin is a saddle for $R_0 > 1$ and stable for $R_0 < 1$.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-07",
        "Sections 3.1.1 and 3.2.1",
        "The stable origin is a focus.",
        Finding.WRONG,
        note="The discriminant is positive, as the thesis finds, and so the eigenvalues are real. With "
        r"$\mu = 0.2$ in Macdonald's model they are −0.2005 and −0.0001.",
        correction="It is a node, in both models.",
    ),
    Claim(
        "tounsavathdy-08",
        "Section 3.1.1",
        "The endemic state of Macdonald's model is a focus.",
        Finding.WRONG,
        note="With the thesis's values the eigenvalues are −0.1667 and −0.00057.",
        correction="It is a stable node.",
    ),
    Claim(
        "tounsavathdy-09",
        "Section 3.1.1",
        r"With $X = \beta\sigma x^*/\delta$, the discriminant there is $(\gamma - X)^2 + \delta\mu\gamma +"
        r" \mu^2$.",
        Finding.WRONG,
        note="With the thesis's values that gives 0.02552 for 0.02759. The sign is right.",
        correction=r"It is $(\gamma - X)^2 + 2\mu(\gamma + X) + \mu^2$.",
    ),
    Claim(
        "tounsavathdy-10",
        "Theorems 3.1.3 and 3.2.3",
        r"In both planar models the disease is endemic for $R_0 > 1$ and dies out for $R_0 \le 1$.",
        Finding.HOLDS,
        note="The thesis's proofs are local and pass over $R_0 = 1$. Both are proved here globally, for "
        "all parameter values.",
    ),
    Claim(
        "tounsavathdy-11",
        "Section 3.1.2",
        "Macdonald's model has $R_0 = 1000/42$ with the tabulated values.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-12",
        "Figures 3.4 and 3.7",
        r"As $\mu$ grows, the endemic equilibrium vanishes where $R_0 = 1$.",
        Finding.HOLDS,
        note=r"The listings plot the state after 25 years, which lags: at $\mu = 0.2$ Macdonald's $x$ is "
        "still 40 from the start chosen here.",
    ),
    Claim(
        "tounsavathdy-13",
        "Sections 3.1.2 and 3.2.2",
        "Higher death or recovery rates, and less exposure, lower $R_0$.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-14",
        "Section 3.2.1",
        "The two relations that hold at an equilibrium of Ross's model.",
        Finding.SLIP,
        note=r"They have $\sigma$ for $\delta$, and $\mu$ for $b$. The nullclines and the Jacobian are "
        "right.",
        correction=r"$x^* = a\delta y^*/(a\delta y^* + g)$ and $y^* = 1/(1 + \mu\delta/(b\sigma x^*))$.",
    ),
    Claim(
        "tounsavathdy-15",
        "Section 3.2.2",
        "Ross's model has $R_0 = 1000/35$ with the tabulated values.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-16",
        "Listing A.2",
        "The listing for Ross's model uses the tabulated values.",
        Finding.WRONG,
        note=r"It sets $g = 6 \times 10^{-4}$ where the table has $5 \times 10^{-4}$.",
        correction="The listing's model has $R_0 = 1000/42$.",
    ),
    Claim(
        "tounsavathdy-17",
        "Listings A.1 and A.2",
        "The random initial values are prevalences.",
        Finding.WRONG,
        note="They are absolute values of standard normal draws, and each exceeds 1 with probability 0.317.",
        correction="They are non-negative starts, from which the orbit enters the range of prevalences "
        "and has the same limit.",
    ),
    Claim(
        "tounsavathdy-18",
        "Equations (3.13) and (3.14)",
        "The vector field of the human–mammal model.",
        Finding.SCAN,
        note="The snail equations are garbled in the scan. The proof of Theorem 3.3.1 has $m_i u_3$ for "
        "$m_i u_4$, and its last logistic term multiplies $u_5$ for $u_6$.",
        correction="The field is that of listing A.3, given on the thesis's page of this manual.",
    ),
    Claim(
        "tounsavathdy-19",
        "Section 3.3.1",
        "The conditions under which $H_s$ and $M_s$ increase.",
        Finding.HOLDS,
        note="The second needs $c_{si} > 0$.",
    ),
    Claim(
        "tounsavathdy-20",
        "Section 3.3.1",
        "The conditions under which $H_i$ and $S_s$ increase.",
        Finding.WRONG,
        note="With $t_H = r_H = 1$, the point $H_s = S_i = 1$, $H_i = 2$ meets the first and has $H_i' = "
        "-1$.",
        correction="Both inequalities are the other way round.",
    ),
    Claim(
        "tounsavathdy-21",
        "Section 3.3.1",
        "The conditions under which $M_i$ and $S_i$ increase.",
        Finding.WRONG,
        note="The logistic term has lost a factor. With $K_i = 3$, $c_{is} = 0$ and other parameters 1, "
        "the point $M_s = 6$, $M_i = 4$, $S_i = 1$ meets the first and has $M_i' = -2$.",
        correction="For mammals the numerator is $m_i M_i - a_i (K_i - M_i) M_i$ and the denominator must"
        " be positive. Snails are alike.",
    ),
    Claim(
        "tounsavathdy-22",
        "Section 3.3.1",
        "The five disease-free states, the Jacobian at them, and its eigenvalues at $u_0$ and $u_1$.",
        Finding.HOLDS,
        note=r"The bare $\mu$ is $\mu_i$, and one $\kappa_s$ in the mammals' row is $K_s$.",
    ),
    Claim(
        "tounsavathdy-23",
        "Theorem 3.3.3",
        "If the four net growth rates are negative, $u_0$ and $u_1$ are asymptotically stable.",
        Finding.WRONG,
        note="The number of humans is conserved, so these states lie on a line of equilibria and 0 is an "
        "eigenvalue.",
        correction="They are stable, and attract the states with the same number of humans.",
    ),
    Claim(
        "tounsavathdy-24",
        "Before Theorem 3.3.4",
        "The Jacobian at $u_2$ and its eigenvalues.",
        Finding.SLIP,
        note="Entry (3, 3) has the wrong sign, and a term of entry (4, 4) stands in entry (4, 5), as in "
        "the listing. The list lacks the eigenvalue 0, and its last member lacks a factor $a_s$.",
        correction="The eigenvalues are 0, $-r_H$, $m_s - a_s K_s$, $a_i K_i - m_i - a_i c_{is} M^*$, "
        r"$\alpha_s \kappa_s - \mu_s$ and $\alpha_i \kappa_i - \mu_i$.",
    ),
    Claim(
        "tounsavathdy-25",
        "Theorem 3.3.4",
        "Four inequalities make $u_2$ asymptotically stable.",
        Finding.WRONG,
        note="The first, $-a_s K_s > m_s$, never holds. With its sign mended the fourth is too weak: $a_s"
        r" = 1/2$, $K_s = K_i = 4$, $\mu_s = \mu_i = 2$ and other parameters 1 meet all four and give"
        " the eigenvalue 1.",
        correction=r"At a fixed number of humans it is so if $a_s K_s > m_s$, $\alpha_s \kappa_s < \mu_s$,"
        r" $\alpha_i \kappa_i < \mu_i$ and $a_i K_i - m_i < a_i c_{is} M^*$.",
    ),
    Claim(
        "tounsavathdy-26",
        "Section 3.3.1",
        "The eigenvalues at $u_3$.",
        Finding.SCAN,
        note="The scan of these long formulas is damaged. In what can be read, one term under the root "
        r"lacks a factor $\alpha_s$.",
        correction=r"They are 0, $a_s K_s - m_s$, $a_i K_i - m_i$, $-\alpha_s S^*$ and the roots of $(z + "
        r"r_H)(z + q) = t_H \theta_H H S^*$, with $q = \mu_i - \alpha_i \kappa_i + \alpha_i "
        r"\chi_{is} S^*$.",
    ),
    Claim(
        "tounsavathdy-27",
        "Section 3.3.1",
        "The eigenvalues at $u_4$ can be computed.",
        Finding.HOLDS,
        note=r"They are 0, $-a_s M^*$, $-\alpha_s S^*$ and the roots of a cubic.",
    ),
    Claim(
        "tounsavathdy-28",
        "Section 3.3.2 and listing A.3",
        "The listing for the human–mammal model uses the tabulated values.",
        Finding.WRONG,
        note=r"It has other values of $r_H$, $m_s$, $m_i$ and $\mu_i$, the last ten times larger.",
        correction="They are two parameter sets. Infected snails can sustain themselves with the table's,"
        " and cannot with the listing's.",
    ),
    Claim(
        "tounsavathdy-29",
        "Figures 3.12 to 3.14",
        "The simulation over four years.",
        Finding.UNCHECKABLE,
        note="The snails' initial values are random. With either set $M^* < 0$, so the mammals die out "
        "and $u_2$ and $u_4$ do not exist.",
    ),
)
