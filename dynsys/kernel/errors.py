"""How the kernel says no."""


class Unproved(Exception):
    """A hypothesis could not be established. This says nothing about whether the claim is true."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Unproved(failure)
