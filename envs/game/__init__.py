"""One scheduler against an adversary: the rules, and a run whose input is chosen as it goes."""
