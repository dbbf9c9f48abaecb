# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {4-6: 2, 9-10: 5, 11-12: 4, 15-20: 8, 20-23: 13, 33-34: 12, 38-39: 9, 52-53: 11, 59-60: 12, 62-65: 4, 65-72: 2, 75-76: 6, 76-77: 11, 73-78: 6, 83-84: 7, 86-87: 14, 82-92: 3, 92-93: 2}
# End of GridMend file.
