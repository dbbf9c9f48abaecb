# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {1-2: 2, 2-3: 14, 6-7: 5, 9-15: 11, 29-30: 11, 45-46: 6, 57-58: 5, 59-60: 13, 62-65: 3, 68-69: 3, 69-70: 10, 65-72: 7, 78-82: 2, 82-92: 12, 92-93: 14, 95-96: 2, 101-102: 4, 109-110: 7, 36-51: 12}
# End of GridMend file.
