# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 13, 17-19: 2, 23-24: 11, 23-25: 9, 28-29: 6, 29-30: 3, 28-31: 4, 31-32: 12, 52-53: 2, 57-58: 3, 59-60: 13, 65-66: 16, 68-69: 2, 74-75: 7, 75-76: 11, 88-89: 12, 93-94: 5, 101-102: 6, 104-105: 3}
# End of GridMend file.
