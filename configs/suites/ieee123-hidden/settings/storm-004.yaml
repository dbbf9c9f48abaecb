# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {4-6: 11, 9-10: 14, 25-26: 2, 48-49: 9, 15-56: 13, 65-66: 8, 69-70: 10, 72-73: 13, 78-82: 3, 84-85: 9, 73-103: 2, 109-110: 6, 109-113: 3, 113-114: 13, 118-119: 11, 55-117: 3}
# End of GridMend file.
