# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {4-5: 5, 4-6: 4, 17-18: 9, 37-38: 7, 39-40: 12, 39-41: 3, 41-42: 2, 56-57: 13, 58-59: 10, 68-69: 5, 73-74: 3, 75-76: 7, 95-96: 5, 97-99: 5, 113-116: 2, 121-122: 9}
# End of GridMend file.
