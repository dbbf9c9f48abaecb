# Every key of a scenario, away from its default, in the short forms that a person would type.
format: 2
name: every-key
periods: 6
period_hours: 0.5
travel_penalty: 2
start_time: 2026-03-14T06:00
isolation: switches
network:
  base_kv: 11
  v_min: 0.95
  v_max: 1.05
  substations: [{node: 1, voltage: 1.02}]
  nodes:
  - {id: 1, x: 0, y: 0}
  - {id: 2, p_kw: 120, q_kvar: 60, weight: 2, x: 1, y: 0, customers: 40}
  - {id: 3, p_kw: 400, q_kvar: 150, x: 2, y: 0}
  - {id: 4, p_kw: 90.5, q_kvar: 35, weight: 7, x: 3, y: 0, load_profile: [1, 1, 0.5, 0.5, 1.2, 1]}
  - {id: 5, p_kw: 210, q_kvar: 80, weight: 3, x: 1, y: -1}
  - {id: 010, p_kw: 65, q_kvar: 20, weight: 5, x: 2, y: -1}
  - {id: Süd, p_kw: 155, q_kvar: 70, weight: 4, x: 3, y: -1}
  - {id: farm, p_kw: 20, q_kvar: 5, x: 1, y: 1, phases: b, kv: 0.4}
  branches:
  - {id: trunk, from: 1, to: 2, r_ohm: 0.5, x_ohm: 0.25, s_max_kva: 950, boost_pu: 0.02, length_km: 1.5}
  - {from: 2, to: 3, r_ohm: 1.1, x_ohm: 0.75, switch: true}
  - {from: 3, to: 4, r_ohm: 2.4, x_ohm: 1.3, switch: true}
  - {from: 2, to: 5, r_ohm: 6, x_ohm: 3.5, switch: true}
  - {from: 5, to: 010, r_ohm: 9, x_ohm: 4, s_max_kva: 300}
  - {from: 010, to: Süd, r_ohm: 7, x_ohm: 4.5}
  - {id: tie, from: 4, to: Süd, r_ohm: 3, x_ohm: 2, switch: true, normally_open: true}
  - {from: 2, to: farm, r_ohm: 1, x_ohm: 1, phases: b}
load_profile: [0.8, 0.9, 1, 1.1, 1, 0.9]
damage:
- {branch: 3-2, repair_periods: 2, resources: 2}
- {branch: 2-5, repair_periods: {RC1: 1, RC2: 2}, resources: 1}
- {branch: 010-Süd, repair_periods: 1, resources: 3, available_from: 2}
outages: [{branch: 2-farm, until: 2}]
depots: [Yard, Hill]
crews:
- {id: RC1, depot: Yard, capacity: 5}
- {id: RC2, depot: Hill, capacity: 2, available_from: 2, available_until: 5}
sites: [{node: 3, slots: 2}, {node: 010}, {node: Süd}]
generators:
- {id: G1, start: 3, p_max_kw: 250, q_max_kvar: 180, fuel_kwh: 500}
- {id: PV, start: 4, p_max_kw: 60, q_max_kvar: 0, fixed: true, grid_forming: false, kind: solar}
- {id: Mill, start: 5, p_max_kw: 40, q_max_kvar: 10, fixed: true, grid_forming: false, kind: wind}
weather: {solar: [0, 0.2, 0.4, 0.6, 0.8, 1], wind: [1, 0.5, 0.5, 0.2, 0, 0]}
handover:
  periods_before: 2
  news_until: 2
  closed: [3-4]
  isolated: [2-5]
  served: [2]
  disconnected: [4]
  running: [G1]
  substations_off: [1]
  stops: {Hill: 2-5}
  yards: [Yard]
  repaired: [3-4]
  unserved_kwh: 900
  interruptions: {2: {dark_periods: 1, served_from: 2, on_grid_from: 2}}
storage:
- id: B1
  start: 010
  charge_max_kw: 100
  discharge_max_kw: 160
  q_max_kvar: 90
  soc_min_kwh: 10
  soc_max_kwh: 200
  soc_initial_kwh: 130
  charge_efficiency: 0.95
  discharge_efficiency: 0.9
travel:
  crews:
    Yard: {Hill: 2, 2-3: 1, 2-5: 1, 010-Süd: 2}
    Hill: {2-3: 2, 2-5: 1, 010-Süd: 1}
    2-3: {2-5: 1, 010-Süd: 2}
    2-5: {010-Süd: 1}
  sources:
    3: {010: 1, Süd: 2, Yard: 1}
    010: {Süd: 1, Yard: 2}
    Süd: {3: 1, Yard: 2}
