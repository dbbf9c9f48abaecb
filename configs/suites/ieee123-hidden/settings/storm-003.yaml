# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {6-7: 2, 10-11: 3, 16-17: 9, 27-28: 6, 31-32: 2, 52-53: 13, 63-64: 10, 67-68: 6, 68-69: 6, 74-75: 3, 76-77: 4, 84-85: 10, 88-89: 13, 105-106: 10, 106-107: 12, 111-112: 12, 114-115: 15, 36-51: 2}
# End of GridMend file.
