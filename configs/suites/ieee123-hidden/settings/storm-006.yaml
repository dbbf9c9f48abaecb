# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 2, 15-16: 15, 23-24: 8, 23-25: 5, 31-32: 3, 43-44: 12, 50-51: 11, 56-57: 15, 58-59: 14, 60-61: 4, 65-66: 5, 65-67: 9, 67-68: 8, 83-84: 4, 87-88: 8, 116-118: 9, 122-123: 12, 59-100: 5}
# End of GridMend file.
