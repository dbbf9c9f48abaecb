# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 7, 11-13: 13, 23-25: 3, 25-26: 7, 27-28: 2, 27-33: 3, 38-43: 2, 54-55: 2, 56-57: 5, 59-62: 3, 62-65: 3, 67-68: 11, 69-70: 10, 75-76: 13, 79-80: 12, 84-85: 2, 119-121: 12, 59-100: 5}
# End of GridMend file.
