"""The claims of Tounsavathdy's chapter 4 and appendix B.4."""

from dynsys.papers.record import Claim, Finding

CLAIMS = (
    Claim(
        "tounsavathdy-30",
        "Section 4.1",
        r"At rest, each host's prevalence is $a\delta S/(a\delta S + g)$.",
        Finding.HOLDS,
    ),
    Claim(
        "tounsavathdy-31",
        "(4.3) and (4.4)",
        "Putting the hosts at rest in (4.3) gives (4.4).",
        Finding.WRONG,
        note="The infection term of (4.3) has the factor $S(1 - S)$, which leaves one $S$ too many. As "
        "printed, it has no positive steady state for either table.",
        correction="The factor in (4.3) is $1 - S$.",
    ),
    Claim(
        "tounsavathdy-32",
        "Sections 4.1 and 4.4",
        "Hosts recover faster than snails, so that (4.4) stands for the three equations.",
        Finding.WRONG,
        note=r"The values of section 4.4 have $g = 0.0006$ and $\mu = 0.007$. Fronts of (4.4) move at "
        "0.3613, and those of the three equations at 0.0477.",
        correction=r"The speeds agree only if $g$ is much larger than $\mu R_0$. In general the speed is "
        r"the least $s/k$ with $(s + g)(s + \mu - dk^2) = 2ab\sigma$.",
    ),
    Claim(
        "tounsavathdy-33",
        "Theorem 4.1.1",
        "Any bounded initial function gives a unique solution that is smooth on $[0, T]$.",
        Finding.WRONG,
        note=r"The reaction has a pole at $S = -g/(a\delta)$, and a step is not smooth at $t = 0$.",
        correction="Non-negative bounded data give a solution that is non-negative, and smooth for $t > 0$.",
    ),
    Claim(
        "tounsavathdy-34",
        "(4.5) and (4.6)",
        "Travelling waves solve the planar system $x' = y$, $y' = (-cy - f(x))/d$.",
        Finding.HOLDS,
        note=r"The $S(t, x)$ left in the second-order equation is $\Phi$.",
    ),
    Claim(
        "tounsavathdy-35",
        "Corollary 4.2.2",
        "Positive starts of the planar system stay positive and bounded.",
        Finding.WRONG,
        note=r"With the values of section 4.3, $x$ grows from $(10^{-4}, 10^{-5})$ to $2.5 \times 10^6$ by "
        "$z = 10$, and $y$ turns negative from $(10^{-5}, 10^{-5})$.",
        correction="At or above the minimal speed, the orbit that joins the equilibria has $0 < x < S^*$ "
        "and $y < 0$.",
    ),
    Claim(
        "tounsavathdy-36",
        "Proof of Corollary 4.2.2",
        "The nullcline of $y$.",
        Finding.SLIP,
        note=r"The sign of $\mu x$ is reversed, which gives $-0.262$ for $0.262$ at $x = 0.1$.",
        correction="It is $y = -f(x)/c$.",
    ),
    Claim(
        "tounsavathdy-37",
        "Section 4.2",
        "There are two equilibria, and the origin has the eigenvalues "
        r"$(-c \pm \sqrt{c^2 - 4(R_0 - 1)\mu d})/(2d)$.",
        Finding.HOLDS,
        note="The second is positive if $R_0 > 1$. It is a saddle of the planar system, though it is the "
        "stable state of (4.4).",
    ),
    Claim(
        "tounsavathdy-38",
        "Theorem 4.2.3",
        r"Waves exist if $R_0 > 1$ and $c > 2\sqrt{(1 - R_0)\mu d}$.",
        Finding.WRONG,
        note="That root is imaginary. The proof and the code use the right one; below it the orbit turns "
        "negative.",
        correction=r"Non-negative waves exist exactly for $c \ge 2\sqrt{(R_0 - 1)\mu d}$.",
    ),
    Claim(
        "tounsavathdy-39",
        "Section 4.3 and Figure 4.3",
        "$R_0 = 10/3$, and the orbit falls from $S^*$ to 0.",
        Finding.HOLDS,
        note="The figure's axis is the wave coordinate, and not time.",
    ),
    Claim(
        "tounsavathdy-40",
        "Implied by Theorem 4.2.3",
        "A front of (4.4) that starts from a step moves at the minimal speed.",
        Finding.HOLDS,
        note="The speeds are 0.3613 for section 4.4 and 30.55 for section 4.3.",
    ),
    Claim(
        "tounsavathdy-41",
        "Section 4.4, Figure 4.5 and A.5",
        "The spread along the image of the river.",
        Finding.UNCHECKABLE,
        note="The image, its scale and the solver are not in the thesis. The same equations run here on a "
        "river that is drawn from formulas.",
    ),
    Claim(
        "tounsavathdy-47",
        "Theorem B.4.1",
        r"$(4\pi Dt)^{-1/2} e^{-x^2/(4Dt)}$ is the heat kernel, of mass 1, in every dimension.",
        Finding.WRONG,
        note="It is so on the line. In the plane, with $D = t = 1$, its mass is 3.545.",
        correction="In dimension $n$ the exponent is $-n/2$. The initial value is a unit point mass, and "
        "not 0.",
    ),
    Claim(
        "tounsavathdy-48",
        "Corollary B.4.2",
        "From bounded data, $u$ decays like $t^{-1/2}$ and its slope like $1/t$.",
        Finding.WRONG,
        note="A constant never decays.",
        correction="Those rates hold on the line for integrable data. For bounded data, "
        r"$|u| \le \sup|u_0|$ and $|u_x| \le \sup|u_0|/\sqrt{\pi Dt}$.",
    ),
    Claim(
        "tounsavathdy-49",
        "Corollary B.4.3",
        "Duhamel's formula, with the integrand $K(x - y, s) f(s)$.",
        Finding.WRONG,
        note=r"For $f = s\cos y$, $D = 1$ and $u_0 = 0$, it gives $u(0, 1) = 0.264$ for 0.368. It is right "
        "if $f$ is constant in space or in time.",
        correction="The integrand is $K(x - y, t - s) f(y, s)$.",
    ),
    Claim(
        "tounsavathdy-50",
        "Proposition B.4.4 and Corollary B.4.5",
        "With a non-negative source and boundary value, a solution keeps any lower bound $M$ that it "
        "starts with.",
        Finding.WRONG,
        note="$u = 0.1 + 1.9e^{-t}$ solves the equation with $w = -1$ and $f = 0.1$, and falls below "
        "$M = 1$ at $t = 0.747$.",
        correction="It holds for $M = 0$, which is the only case that the thesis uses.",
    ),
)
