format: 1
name: ieee123-patrol
version: 1
description: Twenty hidden faults on a balanced equivalent of the IEEE 123-node feeder, which no call locates. Each darkens its whole section.
storms: 30
generator:
  network: ieee123
  faults: 20
  periods: 18
  isolation: sections
  crews: 10
  depots: 2
  resource_share: 2
  max_travel_periods: 5
  generators: 1
  storage: 0
  sites: 2
  yard_starts: 1
time_limit_s: 30
hidden: true
