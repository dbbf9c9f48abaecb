# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {15-20: 6, 23-24: 7, 31-32: 3, 41-42: 9, 45-47: 15, 59-62: 13, 62-65: 6, 76-77: 6, 82-83: 2, 105-106: 5, 116-117: 9, 116-118: 3, 118-119: 12, 119-120: 7, 122-123: 5, 36-51: 4, 49-71: 7}
# End of GridMend file.
