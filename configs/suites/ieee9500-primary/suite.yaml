format: 1
name: ieee9500-primary
version: 1
description: >-
  Forty faults in three clusters on the primary of the IEEE 9500-node feeder, with its generation and isolation by switches.
  The network is from GridAPPS-D's CIMHub. networks/LICENSE-ieee9500.txt has its copyright and terms.
storms: 10
generator: {network: ieee9500-primary, faults: 40, clusters: 3, periods: 32, crews: 8, generators: 4, storage: 4, sites: 23, isolation: switches}
time_limit_s: 600
