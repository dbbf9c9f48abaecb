# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-4: 3, 2-8: 2, 9-14: 4, 23-25: 2, 28-29: 14, 45-46: 10, 47-48: 6, 67-68: 3, 70-71: 5, 88-89: 6, 99-101: 5, 109-110: 7, 110-111: 13, 118-119: 3, 55-117: 16}
# End of GridMend file.
