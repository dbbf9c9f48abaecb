format: 1
name: case533mt
version: 1
description: >-
  Forty faults in three clusters on a real 12 kV network of Kraftringen in Sweden. The network is copyright 2023 Gabriel
  Malmer and Lovisa Thorin, under CC BY 4.0. networks/case533mt.yaml has the source and the changes.
storms: 10
generator: {network: case533mt, faults: 40, clusters: 3, periods: 32, crews: 8, generators: 4, storage: 4, sites: 23}
time_limit_s: 600
