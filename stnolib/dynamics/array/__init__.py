"""Any number of discs that all carry one current."""
