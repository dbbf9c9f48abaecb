# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-8: 10, 11-12: 7, 9-15: 16, 20-23: 5, 45-46: 6, 15-56: 3, 65-67: 15, 83-84: 3, 93-95: 5, 97-99: 2, 99-101: 3, 103-108: 8, 108-109: 8, 118-119: 2}
# End of GridMend file.
