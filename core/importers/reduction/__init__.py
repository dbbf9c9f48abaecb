"""From any reader's feeder to a network of the recovery model."""
