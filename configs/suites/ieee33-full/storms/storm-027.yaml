# A GridMend file. It is whole if it has its closing comment.
format: 1
name: storm-027
periods: 12
period_hours: 0.5
travel_penalty: 1.0
network:
  base_kv: 12.66
  v_min: 0.95
  v_max: 1.05
  substations:
  - {node: '1', voltage: 1.05}
  nodes:
  - {id: '1', p_kw: 0.0, q_kvar: 0.0, weight: 6.0}
  - {id: '2', p_kw: 100.0, q_kvar: 60.0}
  - {id: '3', p_kw: 90.0, q_kvar: 40.0, weight: 2.0}
  - {id: '4', p_kw: 120.0, q_kvar: 80.0, weight: 9.0}
  - {id: '5', p_kw: 60.0, q_kvar: 30.0, weight: 8.0}
  - {id: '6', p_kw: 60.0, q_kvar: 20.0, weight: 8.0}
  - {id: '7', p_kw: 200.0, q_kvar: 100.0, weight: 4.0}
  - {id: '8', p_kw: 200.0, q_kvar: 100.0, weight: 7.0}
  - {id: '9', p_kw: 60.0, q_kvar: 20.0, weight: 10.0}
  - {id: '10', p_kw: 60.0, q_kvar: 20.0, weight: 4.0}
  - {id: '11', p_kw: 45.0, q_kvar: 30.0, weight: 3.0}
  - {id: '12', p_kw: 60.0, q_kvar: 35.0, weight: 4.0}
  - {id: '13', p_kw: 60.0, q_kvar: 35.0, weight: 5.0}
  - {id: '14', p_kw: 120.0, q_kvar: 80.0, weight: 8.0}
  - {id: '15', p_kw: 60.0, q_kvar: 10.0, weight: 9.0}
  - {id: '16', p_kw: 60.0, q_kvar: 20.0, weight: 6.0}
  - {id: '17', p_kw: 60.0, q_kvar: 20.0, weight: 6.0}
  - {id: '18', p_kw: 90.0, q_kvar: 40.0, weight: 8.0}
  - {id: '19', p_kw: 90.0, q_kvar: 40.0, weight: 7.0}
  - {id: '20', p_kw: 90.0, q_kvar: 40.0, weight: 3.0}
  - {id: '21', p_kw: 90.0, q_kvar: 40.0, weight: 8.0}
  - {id: '22', p_kw: 90.0, q_kvar: 40.0}
  - {id: '23', p_kw: 90.0, q_kvar: 50.0, weight: 8.0}
  - {id: '24', p_kw: 420.0, q_kvar: 200.0}
  - {id: '25', p_kw: 420.0, q_kvar: 200.0}
  - {id: '26', p_kw: 60.0, q_kvar: 25.0, weight: 4.0}
  - {id: '27', p_kw: 60.0, q_kvar: 25.0, weight: 5.0}
  - {id: '28', p_kw: 60.0, q_kvar: 20.0, weight: 5.0}
  - {id: '29', p_kw: 120.0, q_kvar: 70.0, weight: 2.0}
  - {id: '30', p_kw: 200.0, q_kvar: 600.0, weight: 7.0}
  - {id: '31', p_kw: 150.0, q_kvar: 70.0, weight: 5.0}
  - {id: '32', p_kw: 210.0, q_kvar: 100.0, weight: 7.0}
  - {id: '33', p_kw: 60.0, q_kvar: 40.0, weight: 2.0}
  branches:
  - {id: 1-2, from: '1', to: '2', r_ohm: 0.0922, x_ohm: 0.047, s_max_kva: 6000.0}
  - {id: 2-3, from: '2', to: '3', r_ohm: 0.493, x_ohm: 0.2511, s_max_kva: 6000.0}
  - {id: 3-4, from: '3', to: '4', r_ohm: 0.366, x_ohm: 0.1864, s_max_kva: 3500.0}
  - {id: 4-5, from: '4', to: '5', r_ohm: 0.3811, x_ohm: 0.1941, s_max_kva: 3500.0}
  - {id: 5-6, from: '5', to: '6', r_ohm: 0.819, x_ohm: 0.707, s_max_kva: 3500.0}
  - {id: 6-7, from: '6', to: '7', r_ohm: 0.1872, x_ohm: 0.6188, s_max_kva: 2500.0}
  - {id: 7-8, from: '7', to: '8', r_ohm: 0.7114, x_ohm: 0.2351, s_max_kva: 2500.0}
  - {id: 8-9, from: '8', to: '9', r_ohm: 1.03, x_ohm: 0.74, s_max_kva: 2000.0}
  - {id: 9-10, from: '9', to: '10', r_ohm: 1.044, x_ohm: 0.74, s_max_kva: 2000.0, switch: true}
  - {id: 10-11, from: '10', to: '11', r_ohm: 0.1966, x_ohm: 0.065, s_max_kva: 2000.0}
  - {id: 11-12, from: '11', to: '12', r_ohm: 0.3744, x_ohm: 0.1238, s_max_kva: 2000.0}
  - {id: 12-13, from: '12', to: '13', r_ohm: 1.468, x_ohm: 1.155, s_max_kva: 2000.0}
  - {id: 13-14, from: '13', to: '14', r_ohm: 0.5416, x_ohm: 0.7129, s_max_kva: 2000.0}
  - {id: 14-15, from: '14', to: '15', r_ohm: 0.591, x_ohm: 0.526, s_max_kva: 2000.0, switch: true}
  - {id: 15-16, from: '15', to: '16', r_ohm: 0.7463, x_ohm: 0.545, s_max_kva: 2000.0}
  - {id: 16-17, from: '16', to: '17', r_ohm: 1.289, x_ohm: 1.721, s_max_kva: 2000.0}
  - {id: 17-18, from: '17', to: '18', r_ohm: 0.732, x_ohm: 0.574, s_max_kva: 2000.0}
  - {id: 2-19, from: '2', to: '19', r_ohm: 0.164, x_ohm: 0.1565, s_max_kva: 2500.0}
  - {id: 19-20, from: '19', to: '20', r_ohm: 1.5042, x_ohm: 1.3554, s_max_kva: 2500.0}
  - {id: 20-21, from: '20', to: '21', r_ohm: 0.4095, x_ohm: 0.4784, s_max_kva: 2500.0}
  - {id: 21-22, from: '21', to: '22', r_ohm: 0.7089, x_ohm: 0.9373, s_max_kva: 2000.0}
  - {id: 3-23, from: '3', to: '23', r_ohm: 0.4512, x_ohm: 0.3083, s_max_kva: 2500.0}
  - {id: 23-24, from: '23', to: '24', r_ohm: 0.898, x_ohm: 0.7091, s_max_kva: 2500.0}
  - {id: 24-25, from: '24', to: '25', r_ohm: 0.896, x_ohm: 0.7011, s_max_kva: 2000.0}
  - {id: 6-26, from: '6', to: '26', r_ohm: 0.203, x_ohm: 0.1034, s_max_kva: 2500.0}
  - {id: 26-27, from: '26', to: '27', r_ohm: 0.2842, x_ohm: 0.1447, s_max_kva: 2500.0}
  - {id: 27-28, from: '27', to: '28', r_ohm: 1.059, x_ohm: 0.9337, s_max_kva: 2500.0}
  - {id: 28-29, from: '28', to: '29', r_ohm: 0.8042, x_ohm: 0.7006, s_max_kva: 2500.0, switch: true}
  - {id: 29-30, from: '29', to: '30', r_ohm: 0.5075, x_ohm: 0.2585, s_max_kva: 2000.0}
  - {id: 30-31, from: '30', to: '31', r_ohm: 0.9744, x_ohm: 0.963, s_max_kva: 2000.0, switch: true}
  - {id: 31-32, from: '31', to: '32', r_ohm: 0.3105, x_ohm: 0.3619, s_max_kva: 2000.0}
  - {id: 32-33, from: '32', to: '33', r_ohm: 0.341, x_ohm: 0.5302, s_max_kva: 2000.0}
  - {id: 8-21, from: '8', to: '21', r_ohm: 2.0, x_ohm: 2.0, s_max_kva: 2000.0, switch: true, normally_open: true}
  - {id: 9-15, from: '9', to: '15', r_ohm: 2.0, x_ohm: 2.0, s_max_kva: 2000.0, switch: true, normally_open: true}
  - {id: 12-22, from: '12', to: '22', r_ohm: 2.0, x_ohm: 2.0, s_max_kva: 2000.0, switch: true, normally_open: true}
  - {id: 18-33, from: '18', to: '33', r_ohm: 0.5, x_ohm: 0.5, s_max_kva: 2000.0, switch: true, normally_open: true}
  - {id: 25-29, from: '25', to: '29', r_ohm: 0.5, x_ohm: 0.5, s_max_kva: 2000.0, switch: true, normally_open: true}
load_profile: [0.9, 0.92, 0.93, 0.95, 0.96, 0.97, 0.98, 0.99, 1.0, 1.0, 1.0, 1.0]
damage:
- {branch: 1-2, repair_periods: 2, resources: 1.0}
- {branch: 2-3, repair_periods: 2, resources: 4.0}
- {branch: 5-6, repair_periods: 1, resources: 4.0}
- {branch: 9-10, repair_periods: 1, resources: 1.0}
- {branch: 17-18, repair_periods: 1, resources: 1.0}
- {branch: 23-24, repair_periods: 4, resources: 1.0}
- {branch: 28-29, repair_periods: 2, resources: 3.0}
- {branch: 9-15, repair_periods: 4, resources: 2.0}
depots: [D1, D2]
crews:
- {id: RC1, depot: D1, capacity: 8.0}
- {id: RC2, depot: D2, capacity: 8.0}
sites:
- {node: '3', slots: 2}
- {node: '8', slots: 2}
- {node: '12', slots: 2}
- {node: '19', slots: 2}
- {node: '23', slots: 2}
- {node: '25', slots: 2}
- {node: '31', slots: 2}
generators:
- {id: MEG1, start: '25', p_max_kw: 580.0, q_max_kvar: 464.0}
storage:
- {id: MESS1, start: '19', charge_max_kw: 350.0, discharge_max_kw: 350.0, q_max_kvar: 280.0, soc_min_kwh: 35.0, soc_max_kwh: 350.0, soc_initial_kwh: 350.0, charge_efficiency: 0.95, discharge_efficiency: 0.95}
travel:
  crews:
    D1: {D2: 2, 1-2: 3, 2-3: 3, 5-6: 3, 9-10: 1, 17-18: 2, 23-24: 4, 28-29: 4, 9-15: 1}
    D2: {1-2: 4, 2-3: 4, 5-6: 4, 9-10: 3, 17-18: 1, 23-24: 3, 28-29: 2, 9-15: 2}
    1-2: {2-3: 1, 5-6: 2, 9-10: 3, 17-18: 4, 23-24: 2, 28-29: 3, 9-15: 3}
    2-3: {5-6: 2, 9-10: 3, 17-18: 4, 23-24: 1, 28-29: 2, 9-15: 3}
    5-6: {9-10: 2, 17-18: 3, 23-24: 2, 28-29: 2, 9-15: 2}
    9-10: {17-18: 2, 23-24: 4, 28-29: 3, 9-15: 1}
    17-18: {23-24: 4, 28-29: 3, 9-15: 2}
    23-24: {28-29: 2, 9-15: 4}
    28-29: {9-15: 3}
  sources:
    '3': {'8': 2, '12': 3, '19': 1, '23': 1, '25': 2, '31': 3}
    '8': {'12': 2, '19': 2, '23': 3, '25': 3, '31': 4}
    '12': {'19': 2, '23': 3, '25': 4, '31': 4}
    '19': {'23': 2, '25': 2, '31': 4}
    '23': {'25': 1, '31': 2}
    '25': {'31': 2}
# End of GridMend file.
