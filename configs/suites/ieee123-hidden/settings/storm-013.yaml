# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {16-17: 9, 17-19: 4, 23-24: 3, 23-25: 6, 25-26: 6, 27-33: 5, 52-53: 3, 53-54: 4, 56-57: 3, 70-71: 10, 88-89: 13, 87-90: 7, 101-102: 3, 73-103: 3, 105-106: 3, 103-108: 7, 59-100: 15, 49-71: 8}
# End of GridMend file.
