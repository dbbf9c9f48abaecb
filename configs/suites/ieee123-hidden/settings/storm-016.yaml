# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {1-2: 3, 4-6: 16, 9-14: 4, 15-20: 2, 29-30: 7, 37-38: 6, 50-52: 6, 53-54: 5, 58-59: 5, 65-72: 4, 73-78: 10, 82-83: 2, 82-92: 9, 109-110: 13, 111-112: 3, 119-121: 8, 121-122: 2, 107-123: 12}
# End of GridMend file.
