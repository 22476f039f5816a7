"""The claims of Diaby, Iggidr, Sy and Sène on competitor snails."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "diaby-01",
        "Section 2",
        "The human population is constant, and the snail populations $N$ and $u_6$ obey (5).",
        Finding.HOLDS,
        note="Under the paper's equalities between death rates and between competition rates.",
    ),
    Claim(
        "diaby-02",
        "Section 2",
        "The listed equalities reduce system (1) to system (4).",
        Finding.WRONG,
        note="One is missing. Without it, $M'$ has the further term $(d_7 - d_8) M x_8$, and $x_8'$ has "
        "$(d_7 - d_8) x_8 (1 - x_8)$. Every table satisfies it.",
        correction="With $d_7 = d_8$ as well, the reduction is exact.",
    ),
    Claim(
        "diaby-03",
        "Section 2",
        "Each of $N$, $u_6$ and $M$ lies below a logistic curve, and so in the end below its carrying "
        "capacity.",
        Finding.HOLDS,
        note="Under the equalities, and with positive net growth rates.",
    ),
    Claim(
        "diaby-04",
        "Proposition 2.1",
        r"The set $N \le a_3/c_{33}$, $u_6 \le a_6/c_{66}$, $M \le M^*$ is invariant and attracting.",
        Finding.HOLDS,
        note="Under the same conditions, which the tables do not meet: with Table 2 and no competitor, "
        "$N$ settles at 107,847, above $a_3/c_{33}$ = 100,078.",
    ),
    Claim(
        "diaby-05",
        "Theorem 2.1",
        "Vidyasagar's theorem: in a triangular system with bounded orbits, global stability of the two "
        "parts gives that of the whole.",
        Finding.UNCHECKABLE,
        note="A general theorem, quoted. Its hypotheses are checked for system (4), and orbits of (1) do "
        "reach the equilibrium of (9) once the equalities hold.",
    ),
    Claim(
        "diaby-06",
        "Section 2.1",
        "The eigenvalues of the snail competition are $a_3$ and $a_6$ at the origin, $-a_3$ and $a_6 - "
        "c_{64} a_3/c_{33}$ at $E_1$, and $-a_6$ and $a_3 - c_{36} a_6/c_{66}$ at $E_2$.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-07",
        "Conditions (6) and (7)",
        r"If each species can invade the other (6), then $\Delta = c_{33} c_{66} - c_{36} c_{64} > 0$ (7).",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-08",
        "Section 2.1",
        r"The formulas for $N^*$ and $u_6^*$. If positive, this equilibrium is stable for $\Delta > 0$ and"
        r" unstable for $\Delta < 0$.",
        Finding.HOLDS,
        note="The scan has lost the minus signs in the two cases.",
    ),
    Claim(
        "diaby-09",
        "Before (8)",
        r"With $p = N - N^*$ and $q = u_6 - u_6^*$, the function $N - N^* \ln N + d\,(u_6 - u_6^* \ln "
        "u_6)$ has the derivative $-c_{33} p^2 - d c_{66} q^2 - (c_{36} + d c_{64}) p q$.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-10",
        "Inequality (8)",
        "With $d = c_{66} a_3^2/(c_{33} a_6^2)$, condition (7) gives $(c_{36} + d c_{64})^2 < 4 d c_{33} "
        "c_{66}$.",
        Finding.WRONG,
        note="For $c_{33} = c_{66} = a_3 = 1$, $c_{36} = c_{64} = 1/2$ and $a_6 = 4$, the left side is "
        "larger by 33/1024. Case 1 of Table 1 is another counterexample.",
        correction="Condition (6) gives it. Condition (7) is enough with the weight $d = c_{36}/c_{64}$.",
    ),
    Claim(
        "diaby-11",
        "After (8)",
        "Under (7), the state in which both snails coexist is globally stable.",
        Finding.WRONG,
        note=r"The counterexample to (8) has $\Delta = 3/4$ and $N^* = -4/3$. Its orbits tend to $(0, 4)$.",
        correction="Under (6) and $b_7 > d_7$, it attracts every positive start.",
    ),
    Claim(
        "diaby-12",
        "Remark in section 2.1",
        "With Dulac's multiplier $1/(N u_6)$, the divergence is $-(c_{33}/u_6 + c_{66}/N)$.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-13",
        "Proposition 3.1",
        "$R_0 = T_0^{1/3}$, and the origin of (9) is stable for $T_0 < 1$ and unstable for $T_0 > 1$.",
        Finding.HOLDS,
        note="The cube root comes from counting the start of shedding as a new infection.",
    ),
    Claim(
        "diaby-14",
        "Theorem 3.1",
        r"If $T_0 \le 1$, the origin of (9) is globally stable.",
        Finding.HOLDS,
        note="Proved here for all parameter values.",
    ),
    Claim(
        "diaby-15",
        "Proof of Theorem 3.1",
        "The middle lines of the derivative of $V$.",
        Finding.SLIP,
        note="They drop the factor $t_{15}$. The last line is right.",
        correction="The humans' term is $t_{15} t_{32} N^* (H - u_2) x_5 / r_{12}$.",
    ),
    Claim(
        "diaby-16",
        "Equation (10)",
        "At equilibrium, $u_2$, $x_4$ and $x_8$ are these functions of $x_5$.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-17",
        "After (10)",
        "The separate formula for $x_8$ in terms of $x_4$.",
        Finding.SLIP,
        note="Its denominator lacks $x_4$. The component $F_3$, just below, is right.",
        correction="$x_8 = k x_4/(b_7 + k x_4)$, with $k = t_{75} N^* r_{54}/b_3$.",
    ),
    Claim(
        "diaby-18",
        "Section 4.1",
        "The Jacobian of the map $F$, which shows that $F$ is monotone.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-19",
        "Section 4.1",
        "The spectral radius of $F'(0)$ is $R_0$.",
        Finding.WRONG,
        note="With Table 2 and 1,000 humans it is 1.8129, and $R_0$ is 1.4868. Both pass 1 together, so "
        "the proof stands.",
        correction=r"It is $\sqrt{T_0} = R_0^{3/2}$.",
    ),
    Claim(
        "diaby-20",
        "Equations (11) to (13)",
        "$F$ is strictly sublinear: $r F_i(U) < F_i(rU)$ for $0 < r < 1$.",
        Finding.HOLDS,
        note="The last fraction of (12) is upside down, and $b_2$ in (13) is $b_3$.",
    ),
    Claim(
        "diaby-21",
        "Theorems 4.1 and 4.2",
        "System (9) has one endemic equilibrium if $R_0 > 1$, and none otherwise.",
        Finding.HOLDS,
        note="Proved here for all parameter values.",
    ),
    Claim(
        "diaby-22",
        "Equations (17) to (19)",
        "At the endemic state, the eigenproblem takes the form (18) and (19), and the matrix $K$ (the "
        "paper's $H$) fixes $E^*$.",
        Finding.SLIP,
        note="In (18), row 2 has a stray $x_8^*$ and row 4 lacks $w$. The indices on the right of (19) "
        "are off. The functions $G_i$ and the matrix are right.",
        correction="The eigenproblem is $(1 + G_i(w)) Z_i = (KZ)_i$.",
    ),
    Claim(
        "diaby-23",
        "Section 4.2",
        "The determinant at $w = 0$ is positive.",
        Finding.HOLDS,
        note=r"The second case for $\alpha$ should read $1 + G_4$.",
    ),
    Claim(
        "diaby-24",
        "Section 4.2",
        r"Each $1 + G_i(w)$ has modulus above 1 if $w \ne 0$ has a non-negative real part.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-25",
        "Theorem 4.3",
        "The endemic equilibrium of (9) is locally stable.",
        Finding.HOLDS,
    ),
    Claim(
        "diaby-26",
        "Abstract",
        "$R_0$ settles the global dynamics.",
        Finding.HOLDS,
        note="The paper proves only local stability above the threshold. Global stability of (9) is "
        "proved here, for all parameter values: with $z = x_4 + x_5$ in place of $x_4$, the system "
        "is cooperative and sublinear.",
    ),
    Claim(
        "diaby-27",
        "Tables 1 and 2",
        "The tables are cases of the model that the paper analyses.",
        Finding.WRONG,
        note=r"All three sets have $d_5 \ne d_3$, $c_{44} \ne c_{33}$ and $c_{46} = c_{56} \ne c_{36}$.",
        correction="They are cases of system (1), whose threshold differs from $T_0$. With those four "
        "rates made equal to $d_3$, $c_{33}$ and $c_{36}$, the two agree.",
    ),
    Claim(
        "diaby-28",
        "Table 1, case 1",
        "The formula gives $R_0 < 1$ for this set.",
        Finding.WRONG,
        note="Condition (6) fails, so the formula has $N^*$ = −328,195 and $T_0 < 0$.",
        correction="The infection does die out. The competitor drives the host snails to extinction, and "
        r"without it $T_0 = 1.2 \times 10^{-5}$ for 1,000 humans.",
    ),
    Claim(
        "diaby-29",
        "Table 1, case 2",
        "The formula gives $R_0 < 1$ for this set.",
        Finding.WRONG,
        note="Here $b_7 < d_7$, so the formula has $M^*$ = −71,257 and $T_0 < 0$ for 1,000 humans.",
        correction=r"The infection does die out. So do the mammals, and then $T_0 = 3.4 \times 10^{-12}$ "
        "for 1,000 humans.",
    ),
    Claim(
        "diaby-30",
        "Table 2",
        "This set has $R_0 > 1$.",
        Finding.HOLDS,
        note="Only with 70 humans or more, or 111 in system (1). The paper does not give their number.",
    ),
    Claim(
        "diaby-31",
        "Section 5, Figures 1 to 4",
        "A competitor that ousts the host snail ends the infection sooner.",
        Finding.UNCHECKABLE,
        note="The figures' initial state and human population are not given. With Table 2 the two snails "
        "coexist. For 1,000 humans the competitor lowers the number infected from 792 to 671, and "
        "the infection stays.",
    ),
    Claim(
        "diaby-32",
        "Figures 5 and 6",
        "Orbits from different starts have the same limit.",
        Finding.UNCHECKABLE,
        note="The starts are not given. The statement follows from the global stability proved here.",
    ),
)
