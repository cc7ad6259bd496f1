"""Words for the reasons that NAKs and Rejects give."""


def either(choices: list[str]) -> str:
    """Returns A, B or C."""
    return " or ".join(filter(None, (", ".join(choices[:-1]), *choices[-1:])))
