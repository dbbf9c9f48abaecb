format: 1
name: ieee123-hidden
version: 1
description: Twenty hidden faults on a balanced equivalent of the IEEE 123-node feeder. The sources start at the depots.
storms: 30
generator: {network: ieee123, faults: 20, periods: 16, crews: 4, generators: 2, storage: 2, sites: 12, yard_starts: 4}
time_limit_s: 300
hidden: true
call_in_hours: 4
