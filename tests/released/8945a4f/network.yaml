# A GridMend file. It is whole if it has its closing comment.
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
# End of GridMend file.
