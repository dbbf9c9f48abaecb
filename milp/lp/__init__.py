"""Linear programs: the methods that solve them, and the check of what their duals prove."""
