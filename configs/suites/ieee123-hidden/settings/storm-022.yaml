# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-4: 5, 9-14: 4, 15-56: 9, 58-59: 11, 62-63: 13, 69-70: 7, 65-72: 11, 72-73: 7, 74-75: 3, 84-85: 7, 84-86: 3, 87-88: 4, 93-94: 12, 97-98: 4, 101-102: 9, 106-107: 5, 122-123: 3}
# End of GridMend file.
