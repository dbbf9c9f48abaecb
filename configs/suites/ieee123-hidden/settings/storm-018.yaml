# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-3: 5, 9-10: 12, 9-15: 10, 25-26: 6, 28-29: 15, 43-45: 4, 63-64: 4, 70-71: 12, 72-73: 5, 74-75: 14, 84-86: 5, 87-88: 2, 95-96: 10, 116-118: 6, 119-120: 13, 121-122: 12}
# End of GridMend file.
