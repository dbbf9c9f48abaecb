# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {17-19: 2, 23-24: 12, 29-30: 10, 33-34: 3, 34-35: 8, 41-42: 5, 63-64: 6, 74-75: 6, 75-76: 2, 99-101: 4, 108-109: 12, 113-114: 2, 118-119: 3, 121-122: 14, 49-71: 9}
# End of GridMend file.
