# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 9, 17-19: 6, 15-20: 9, 29-30: 6, 34-35: 4, 39-41: 3, 15-56: 14, 56-57: 3, 65-67: 9, 75-76: 10, 76-77: 2, 83-84: 9, 86-87: 3, 93-94: 5, 101-102: 8, 113-114: 2, 116-117: 7, 119-121: 2, 59-100: 7}
# End of GridMend file.
