"""The tables of news that arrives during an event: new faults, progress, and changes to the fleet."""
