"""The simulated networks of Kojima (2022), arXiv:2201.03657."""

TAU2 = 0.3**2  # the paper's theta = 0.3 is a standard deviation
_STUDIES = {
    1: {"PA": 3, "PB": 2, "PC": 2, "AB": 2, "AC": 1},
    2: {"PA": 2, "PB": 1, "PC": 1, "AB": 2, "AC": 1, "AD": 1, "BE": 1, "CF": 1},
}
_EFFECTS = {1: [0, 0.398, 0.702, 0.866], 2: [0, 0, 0.093, 0.192, 0.301, 0.426, 0.577]}


def scenario(simulation, studies):
    """Return the designs and true effects; each pattern above has ten studies."""
    designs = {tuple(pair): count * studies // 10 for pair, count in _STUDIES[simulation].items()}
    return designs, dict(zip("PABCDEF", _EFFECTS[simulation], strict=False))
