# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {1-2: 5, 2-4: 8, 11-12: 13, 11-13: 15, 23-25: 5, 33-34: 8, 35-36: 2, 39-41: 4, 63-64: 11, 65-72: 4, 80-81: 6, 84-86: 6, 118-119: 3, 36-51: 12}
# End of GridMend file.
