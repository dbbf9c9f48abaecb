format: 1
name: ieee33-full
version: 1
description: Eight faults on the 33-node feeder of Baran and Wu, at the size of the paper's first case.
storms: 30
generator: {network: ieee33, faults: 8, periods: 12, crews: 2, generators: 1, storage: 1, sites: 7}
time_limit_s: 3600
