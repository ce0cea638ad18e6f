from tests.support.positioners import SHORT_S, SPEED, rack, recover, sims

__all__ = ["SHORT_S", "SPEED", "rack", "recover", "sims"]
