# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {9-10: 4, 10-11: 3, 11-12: 8, 9-15: 2, 15-20: 4, 33-34: 14, 35-36: 3, 39-40: 3, 43-45: 4, 47-50: 8, 15-56: 2, 60-61: 6, 65-67: 7, 67-68: 16, 74-75: 7, 82-83: 5, 109-110: 2, 114-115: 2, 107-123: 9}
# End of GridMend file.
