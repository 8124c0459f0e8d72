"""From the ranking to decisions: tolerability, uncertainty, storms, budgets, the back-test and places."""
