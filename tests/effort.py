"""How many random cases a property test tries. `THOROUGH=1` asks for the larger number."""

import os


def cases(usual, thorough):
    return range(thorough if os.environ.get("THOROUGH") else usual)
