"""The order of action, the yearly programme, and what works cost and buy."""
