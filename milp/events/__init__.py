"""Plans for real events: safe under a fuller power flow, finished, and made again when news arrives."""
