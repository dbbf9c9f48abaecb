# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {4-6: 5, 6-7: 13, 15-20: 13, 25-27: 8, 34-35: 6, 45-46: 4, 15-56: 13, 63-64: 3, 75-76: 4, 73-78: 7, 87-90: 6, 97-99: 2, 101-102: 3, 106-107: 2, 116-118: 2}
# End of GridMend file.
