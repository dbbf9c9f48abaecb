# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-4: 3, 15-16: 8, 15-20: 3, 28-29: 6, 34-35: 8, 37-38: 7, 38-43: 5, 48-49: 9, 50-52: 5, 52-53: 9, 53-54: 3, 15-56: 2, 59-60: 5, 78-79: 2, 88-89: 3, 92-93: 12, 101-102: 4, 106-107: 8, 103-108: 14}
# End of GridMend file.
