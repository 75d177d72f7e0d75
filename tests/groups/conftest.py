from tests.pages.conftest import board, credit, lender, risk, risk2

__all__ = ["board", "credit", "lender", "risk", "risk2"]
