# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {1-2: 2, 4-5: 4, 27-28: 3, 28-31: 4, 35-36: 10, 38-43: 12, 57-58: 11, 59-62: 15, 68-69: 4, 69-70: 9, 70-71: 13, 76-77: 14, 80-81: 4, 87-88: 7, 95-96: 7, 99-100: 5, 110-111: 7, 122-123: 11, 59-100: 13}
# End of GridMend file.
