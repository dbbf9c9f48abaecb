# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {4-5: 10, 2-8: 11, 21-22: 14, 27-28: 10, 50-51: 3, 65-72: 7, 76-77: 11, 79-80: 10, 83-84: 12, 87-90: 4, 95-97: 12, 105-106: 10, 106-107: 3, 113-114: 3, 118-119: 6, 119-121: 4}
# End of GridMend file.
