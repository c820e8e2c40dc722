"""plan_switching instances: monthly use, prices and offers from files, and the generator."""
