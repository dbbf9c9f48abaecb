# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {1-2: 5, 23-25: 16, 25-27: 3, 33-34: 12, 38-39: 12, 45-46: 5, 45-47: 3, 57-58: 3, 62-65: 9, 69-70: 2, 101-102: 3, 109-113: 10, 116-118: 10, 118-119: 4, 49-71: 5}
# End of GridMend file.
