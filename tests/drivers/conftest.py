from tests.support.positioners import rack, sims

__all__ = ["rack", "sims"]
