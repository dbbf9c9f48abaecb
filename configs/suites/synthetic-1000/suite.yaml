format: 1
name: synthetic-1000
version: 1
description: Sixty faults on a synthetic feeder of 1,000 nodes.
storms: 10
generator: {network: synthetic-1000, faults: 60, periods: 48, crews: 10, generators: 4, storage: 4, sites: 24}
time_limit_s: 600
