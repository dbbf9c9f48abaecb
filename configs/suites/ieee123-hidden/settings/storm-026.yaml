# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 7, 11-12: 12, 17-19: 11, 20-23: 16, 27-28: 7, 34-35: 12, 39-41: 13, 43-45: 13, 47-48: 6, 48-49: 4, 57-58: 13, 62-65: 9, 65-66: 4, 78-79: 6, 88-89: 3, 92-93: 7, 73-103: 4}
# End of GridMend file.
