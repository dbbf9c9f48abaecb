# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {25-27: 9, 28-29: 2, 27-33: 2, 20-37: 12, 37-38: 2, 41-42: 2, 45-46: 2, 56-57: 7, 65-67: 9, 70-71: 11, 73-78: 5, 84-86: 5, 86-87: 14, 92-93: 8, 97-99: 7, 111-112: 8, 116-117: 8, 119-120: 12,
    122-123: 4, 36-51: 2}
# End of GridMend file.
