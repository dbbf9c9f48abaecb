# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {11-12: 5, 11-13: 7, 37-38: 2, 45-47: 7, 60-61: 6, 69-70: 3, 76-77: 4, 87-90: 10, 82-92: 4, 95-96: 14, 101-102: 5, 106-107: 2, 108-109: 13, 113-114: 9, 116-117: 12, 107-123: 11, 49-71: 6}
# End of GridMend file.
