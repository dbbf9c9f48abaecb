# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {17-18: 2, 20-37: 4, 39-40: 2, 43-44: 2, 54-55: 5, 57-58: 16, 62-65: 5, 67-68: 4, 88-89: 5, 92-93: 3, 101-102: 5, 109-113: 4, 116-118: 2, 119-121: 10, 122-123: 3, 55-117: 4}
# End of GridMend file.
