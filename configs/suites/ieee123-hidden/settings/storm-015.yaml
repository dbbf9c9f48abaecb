# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {23-24: 3, 27-28: 4, 28-29: 5, 39-40: 2, 47-50: 4, 52-53: 9, 15-56: 8, 79-80: 16, 80-81: 12, 78-82: 13, 84-85: 4, 93-94: 3, 95-96: 4, 99-100: 15, 101-102: 3, 109-113: 6, 118-119: 7, 122-123: 2,
    59-100: 16}
# End of GridMend file.
