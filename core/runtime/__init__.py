"""What a call depends on besides its files: the machine, workers, optional packages and arguments."""
