format: 1
name: frozen
version: 2
description: Two storms with uncertain repair times.
storms: 2
generator: {network: feeder.yaml, faults: 3, periods: 6, crews: 2, clusters: 1, cluster_radius: 0.4}
repair_uncertainty: 0.7
time_limit_s: 120
