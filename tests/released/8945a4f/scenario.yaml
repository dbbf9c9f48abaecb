# A GridMend file. It is whole if it has its closing comment.
format: 2
name: every-key
periods: 6
period_hours: 0.5
travel_penalty: 2.0
start_time: '2026-03-14T06:00:00'
network:
  base_kv: 11.0
  v_min: 0.95
  v_max: 1.05
  substations:
  - {node: '1', voltage: 1.02}
  nodes:
  - {id: '1', p_kw: 0.0, q_kvar: 0.0, x: 0.0, y: 0.0}
  - {id: '2', p_kw: 120.0, q_kvar: 60.0, weight: 2.0, x: 1.0, y: 0.0, customers: 40}
  - {id: '3', p_kw: 400.0, q_kvar: 150.0, x: 2.0, y: 0.0}
  - id: '4'
    p_kw: 90.5
    q_kvar: 35.0
    weight: 7.0
    x: 3.0
    y: 0.0
    load_profile: [1.0, 1.0, 0.5, 0.5, 1.2, 1.0]
  - {id: '5', p_kw: 210.0, q_kvar: 80.0, weight: 3.0, x: 1.0, y: -1.0}
  - {id: '010', p_kw: 65.0, q_kvar: 20.0, weight: 5.0, x: 2.0, y: -1.0}
  - {id: Süd, p_kw: 155.0, q_kvar: 70.0, weight: 4.0, x: 3.0, y: -1.0}
  - {id: farm, p_kw: 20.0, q_kvar: 5.0, x: 1.0, y: 1.0, phases: b, kv: 0.4}
  branches:
  - {id: trunk, from: '1', to: '2', r_ohm: 0.5, x_ohm: 0.25, s_max_kva: 950.0, boost_pu: 0.02, length_km: 1.5}
  - {id: 2-3, from: '2', to: '3', r_ohm: 1.1, x_ohm: 0.75, switch: true}
  - {id: 3-4, from: '3', to: '4', r_ohm: 2.4, x_ohm: 1.3, switch: true}
  - {id: 2-5, from: '2', to: '5', r_ohm: 6.0, x_ohm: 3.5, switch: true}
  - {id: 5-010, from: '5', to: '010', r_ohm: 9.0, x_ohm: 4.0, s_max_kva: 300.0}
  - {id: 010-Süd, from: '010', to: Süd, r_ohm: 7.0, x_ohm: 4.5}
  - {id: tie, from: '4', to: Süd, r_ohm: 3.0, x_ohm: 2.0, switch: true, normally_open: true}
  - {id: 2-farm, from: '2', to: farm, r_ohm: 1.0, x_ohm: 1.0, phases: b}
load_profile: [0.8, 0.9, 1.0, 1.1, 1.0, 0.9]
damage:
- {branch: 2-3, repair_periods: 2, resources: 2.0}
- branch: 2-5
  repair_periods: {RC1: 1, RC2: 2}
  resources: 1.0
- {branch: 010-Süd, repair_periods: 1, resources: 3.0, available_from: 2}
depots: [Yard, Hill]
crews:
- {id: RC1, depot: Yard, capacity: 5.0}
- {id: RC2, depot: Hill, capacity: 2.0, available_from: 2, available_until: 5}
sites:
- {node: '3', slots: 2}
- {node: '010'}
- {node: Süd}
generators:
- {id: G1, start: '3', p_max_kw: 250.0, q_max_kvar: 180.0, fuel_kwh: 500.0}
- id: PV
  start: '4'
  p_max_kw: 60.0
  q_max_kvar: 0.0
  fixed: true
  grid_forming: false
  availability: [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
  kind: solar
- id: Mill
  start: '5'
  p_max_kw: 40.0
  q_max_kvar: 10.0
  fixed: true
  grid_forming: false
  availability: [1.0, 0.5, 0.5, 0.2, 0.0, 0.0]
  kind: wind
storage:
- {id: B1, start: '010', charge_max_kw: 100.0, discharge_max_kw: 160.0, q_max_kvar: 90.0, soc_min_kwh: 10.0, soc_max_kwh: 200.0, soc_initial_kwh: 130.0, charge_efficiency: 0.95, discharge_efficiency: 0.9}
travel:
  crews:
    Yard: {Hill: 2, 2-3: 1, 2-5: 1, 010-Süd: 2}
    Hill: {2-3: 2, 2-5: 1, 010-Süd: 1}
    2-3: {2-5: 1, 010-Süd: 2}
    2-5: {010-Süd: 1}
  sources:
    '3': {'010': 1, Süd: 2, Yard: 1}
    '010': {Süd: 1, Yard: 2}
    Süd: {'3': 1, Yard: 2}
outages:
- {branch: 2-farm, until: 2}
isolation: switches
handover:
  periods_before: 2
  news_until: 2.0
  closed: [3-4]
  isolated: [2-5]
  served: ['2']
  disconnected: ['4']
  running: [G1]
  substations_off: ['1']
  stops: {Hill: 2-5}
  yards: [Yard]
  repaired: [3-4]
  unserved_kwh: 900.0
  interruptions:
    '2': {dark_periods: 1, served_from: 2, on_grid_from: 2}
# End of GridMend file.
