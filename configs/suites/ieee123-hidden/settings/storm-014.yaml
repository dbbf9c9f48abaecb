# A GridMend file. It is whole if it has its closing comment.
expected_faults: 20
sizes: {faults: 20}
repair_uncertainty: 0.0
hidden: true
call_in_hours: 4.0
realisation:
  call_ins: {2-4: 16, 8-9: 5, 9-14: 7, 15-20: 12, 23-24: 11, 25-27: 14, 27-28: 4, 38-43: 2, 65-66: 2, 67-68: 5, 73-74: 7, 76-77: 4, 86-87: 6, 82-92: 11, 99-100: 2, 106-107: 3, 108-109: 2, 119-121: 15}
# End of GridMend file.
