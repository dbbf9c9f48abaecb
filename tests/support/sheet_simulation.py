"""An operator who carries out the CSV orders step by step, and says what goes wrong.

It imports nothing from GridMend, so it shares no code with what wrote them.
"""

import csv
from collections import defaultdict
from pathlib import Path

TOGETHER = "At the same moment"
ENERGISING = ("Close", "Start", "Switch on substation", "Permit work")
AT_WORK = ("Supply at", "Charge at", "Form the grid at")


def simulate(scenario, plan, folder):
    """The problems of the orders in that folder. There are none if they can be carried out."""
    return Operator(scenario, plan, folder).run()


def read_sheet(folder, name):
    """Its rows, without the apostrophes that keep a spreadsheet from running a name."""
    path = Path(folder) / f"{name}.csv"
    if not path.exists():
        return []

    def typed(cell):
        parts = cell.split(";")
        is_guarded = (part[:1] == "'" and part[1:].lstrip(' "')[:1] in tuple("=+-@") for part in parts)
        return ";".join(part[guarded:] for part, guarded in zip(parts, is_guarded, strict=True))

    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{key: typed(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def components(items, pairs):
    """Each item's representative, once the pairs are joined."""
    above = {item: item for item in items}

    def top(item):
        while above[item] != item:
            above[item] = above[above[item]]
            item = above[item]
        return item

    for one, other in pairs:
        above[top(one)] = top(other)
    return {item: top(item) for item in items}


class Feeder:
    """Every device, line, load and source. Nodes that nothing can part are merged into zones, for speed."""

    def __init__(self, scenario):
        network, handover = scenario.network, scenario.handover
        field = handover.field if handover else None
        self.scenario, self.t = scenario, 1
        self.nodes = {node.id: node for node in network.nodes}
        self.branches = {branch.id: branch for branch in network.branches}
        self.units = {unit.id: unit for unit in (*scenario.generators, *scenario.storage)}
        self.roofs = {unit.id: unit for unit in scenario.generators if not unit.controllable}
        self.switches = {branch.id for branch in network.branches if branch.switch}
        self.out_until = {outage.branch: outage.until for outage in scenario.outages}
        self.faults = {fault.branch for fault in scenario.damage}.union(field.uncleared if field else ())
        if handover:
            self.open = self.switches.difference(handover.closed).union(field.held_open, field.cut)
        else:
            self.open = {name for name in self.switches if self.branches[name].normally_open}
            self.open |= {name for name, until in self.out_until.items() if until == 0}
        parting = self.switches | self.faults | self.open | self.out_until.keys()
        solid = ((b.from_node, b.to_node) for b in network.branches if b.id not in parting)
        self.zone = components(self.nodes, solid)
        self.zones = set(self.zone.values())
        self.ends = {
            b.id: (self.zone[b.from_node], self.zone[b.to_node]) for b in map(self.branches.get, parting)
        }
        self.substations = {substation.node for substation in network.substations}
        self.on = self.substations.difference(handover.substations_off if handover else ())
        self.running = {n: self.units[n].start for n in (handover.running if handover else ())}
        self.set_kva = {n: complex(*kva) for n, kva in field.set_points.items()} if field else {}
        self.loads_off = set(handover.disconnected if handover else ())
        self.roofs_off = set(field.generation_off if field else ())
        self.permits = set()
        self.energy_kwh = {
            u.id: u.fuel_kwh if u.fuel_kwh is None else u.fuel_by(1) for u in scenario.generators
        }
        self.energy_kwh |= {unit.id: unit.soc_initial_kwh for unit in scenario.storage}
        self.rewire()

    def rewire(self):
        whole = [name for name in self.ends if name not in self.open]
        self.island = components(self.zones, (self.ends[name] for name in whole))
        self.section = components(self.zones, (self.ends[n] for n in whole if n not in self.switches))

    def begin(self, t):
        self.t, self.demand, self.load = t, {}, defaultdict(complex)
        for name, node in self.nodes.items():
            if node.p_kw or node.q_kvar:
                profile = node.load_profile or self.scenario.load_profile
                self.demand[name] = complex(node.p_kw, node.q_kvar) * (profile[t - 1] if profile else 1)
                self.load[self.zone[name]] += 0 if name in self.loads_off else self.demand[name]

    def island_of(self, node):
        return self.island[self.zone[node]]

    def formers(self):
        return {name: node for name, node in self.running.items() if self.units[name].grid_forming}

    def live(self):
        return {self.island_of(node) for node in (*self.on, *self.formers().values())}

    def live_faults(self):
        live = self.live()
        out = self.faults | {name for name, until in self.out_until.items() if until >= self.t}
        return {name for name in out - self.open if self.island[self.ends[name][0]] in live}

    def range_of(self, name):
        """The least kW, the most kW and the most kvar."""
        unit, kwh = self.units[name], self.energy_kwh[name]
        if hasattr(unit, "soc_min_kwh"):
            low = -unit.charge_max_kw if kwh < unit.soc_max_kwh - 1e-10 else 0
            return low, unit.discharge_max_kw if kwh > unit.soc_min_kwh + 1e-10 else 0, unit.q_max_kvar
        share = unit.availability[self.t - 1] if unit.availability else 1
        return 0, unit.p_max_kw * share if kwh is None or kwh > 1e-10 else 0, unit.q_max_kvar

    def microgrids(self):
        """By island: its grid-forming sources, its load, what followers give, and the margin for rounding."""
        fed, found = {self.island_of(node) for node in self.on}, {}
        for name, node in self.formers().items():
            if (island := self.island_of(node)) not in fed:
                found.setdefault(island, {"formers": [], "load": 0j, "given": 0j, "roofs": 0, "slack": 0.05})
                found[island]["formers"].append(name)
        for zone, kva in self.load.items() if found else ():
            if grid := found.get(self.island[zone]):
                grid["load"] += kva
        for name, kva in self.set_kva.items():
            if grid := found.get(self.island_of(self.running[name])):
                grid["given"] += complex(min(kva.real, self.range_of(name)[1]), kva.imag)
                grid["slack"] += 0.1  # the sheets round to this
        for name in self.roofs.keys() - self.roofs_off if found else ():
            if grid := found.get(self.island_of(self.roofs[name].start)):
                grid["roofs"] += self.range_of(name)[1]
        for grid in found.values():
            low, high, most_kvar = map(sum, zip(*map(self.range_of, grid["formers"]), strict=True))
            net = grid["load"] - grid["given"]
            beyond = (net.real - high, low - net.real, net.imag - most_kvar, -net.imag)
            grid["overload"] = sum(max(amount, 0) for amount in beyond)
            grid["swamped"] = max(grid["roofs"] - grid["load"].real, 0)
            grid["span"] = complex(high - low, most_kvar)
        return found

    def dangers(self, line):
        """What keeps the sections at a line's ends from being safe to work in."""
        sections = {self.section[end] for end in self.ends[line]}
        places = {f"substation {node} is on": node for node in self.on}
        places |= {f"{name} runs": node for name, node in self.running.items()}
        places |= {f"{n} is connected": u.start for n, u in self.roofs.items() if n not in self.roofs_off}
        found = [what for what, node in places.items() if self.section[self.zone[node]] in sections]
        closed = self.switches - self.open
        return found + [
            f"{n} is closed" for n in closed if any(self.section[e] in sections for e in self.ends[n])
        ]


class Operator:
    def __init__(self, scenario, plan, folder):
        self.scenario, self.plan, self.feeder, self.problems = scenario, plan, Feeder(scenario), []
        names = ("switching", "field-work", "crews", "sources", "followers", "customers-out")
        self.sheets = {name: read_sheet(folder, name) for name in names}
        times = [row["From"] for row in self.sheets["customers-out"]]
        self.times = [*times, *(row["Until"] for row in self.sheets["customers-out"][-1:])]
        self.period_at = {time: t for t, time in enumerate(self.times, start=1)}
        self.done = {}  # the action and item of each step so far, by its number
        self.where = "the sheets"

    def complain(self, text):
        self.problems.append(f"{self.where}: {text}")

    def require(self, holds, text):
        if not holds:
            self.complain(text)
        return holds

    def run(self, periods=None):
        """Carry out the orders of the first `periods`, or of all."""
        if not self.require(len(self.times) == len(self.plan.periods) + 1, "they lack some periods"):
            return self.problems
        moments = self.moments()
        for t, period in enumerate(self.plan.periods[:periods], start=1):
            self.feeder.begin(t)
            were_off = set(self.feeder.loads_off)
            for rows in moments[t]:
                self.where = f"step {rows[0]['Step']}, {rows[0]['Action']} {rows[0]['Item']}"
                self.carry_out(rows, period)
            self.where = f"period {t}"
            self.check_feeder(period)
            self.check_sources(period)
            self.check_crews(period)
            self.check_single_loads(self.feeder.loads_off - were_off)
            self.use_energy(period)
        return self.problems

    def moments(self):
        """By period, the lists of rows that are carried out at one moment."""
        jobs, moments, latest = defaultdict(list), defaultdict(list), 1
        for row in self.sheets["field-work"]:
            jobs[row["Step"]].append(row | {"in the field": True})
        for number, step in enumerate(self.sheets["switching"], start=1):
            t = self.period_at.get(step["Time"], 0)
            self.require(t >= latest, f"step {number} is out of order")
            latest = max(t, latest)
            for row in jobs.pop(step["Step"], []) if step["Action"] == "Wait for field work" else [step]:
                if row["Remark"].startswith(TOGETHER) and moments[t]:
                    moments[t][-1].append(row)
                else:
                    moments[t].append([row])
        self.require(not jobs, f"no step waits for the field work of steps {sorted(jobs)}")
        return moments

    def carry_out(self, rows, period):
        feeder = self.feeder
        before, faults, islands = feeder.microgrids(), feeder.live_faults(), feeder.island
        # Protection has tripped the sources that are joined to a new fault or outage.
        tripped = {islands[feeder.ends[name][0]] for name in faults}
        if len(rows) > 1:
            self.check_need_for_one_moment(rows, before)
        for row in rows:
            self.require(not faults or row["Action"] not in ENERGISING, f"{sorted(faults)} not yet isolated")
            self.operate(row, period)
            self.done[row["Step"]] = row["Action"], row["Item"]
        self.require(feeder.live_faults() <= faults, f"it energises {sorted(feeder.live_faults() - faults)}")
        for fault in feeder.permits - feeder.open:
            self.require(not feeder.dangers(fault), f"a crew works on {fault}, but {feeder.dangers(fault)}")
        live = feeder.live()
        adrift = [name for name, node in feeder.running.items() if feeder.island_of(node) not in live]
        self.require(not adrift, f"{adrift} have no grid to follow")
        for island, grid in feeder.microgrids().items():
            earlier = {islands[feeder.zone[feeder.running[name]]] for name in grid["formers"]}
            if earlier <= tripped and any(
                feeder.island[feeder.ends[n][0]] == island for n in feeder.live_faults()
            ):
                continue
            # Demand and weather change as a period begins, so its first steps may inherit a strain.
            for kind in ("overload", "swamped"):
                inherited = sum(before[old][kind] for old in earlier if old in before)
                self.require(grid[kind] <= inherited + grid["slack"], f"{kind} of {grid}")

    def check_need_for_one_moment(self, rows, grids):
        """Only followers may move together, and with a load only if it is too large to switch otherwise."""
        feeder, (first, *others) = self.feeder, rows
        if first["Action"].endswith(" load"):
            kva, grid = feeder.demand[first["Item"]], grids.get(feeder.island_of(first["Item"]))
            is_large = grid and (kva.real > grid["span"].real or kva.imag > grid["span"].imag)
            self.require(is_large, "it needs nothing else at the same moment")
        for row in others if first["Action"].endswith(" load") else rows:
            unit = feeder.units.get(row["Item"])
            is_follower = row["Action"] in ("Start", "Set", "Stop") and unit and not unit.grid_forming
            self.require(is_follower, f"{row['Item']} cannot be operated at the same moment")

    def operate(self, row, period):
        feeder, action, item = self.feeder, row["Action"], row["Item"]
        is_field_work = action in ("Cut clear", "Remake jumpers") or action.endswith((" load", " generation"))
        self.require(is_field_work == ("in the field" in row), "it is on the wrong sheet")
        if action in ("Open", "Isolate", "Close", "Cut clear", "Remake jumpers"):
            self.operate_branch(row, is_field_work)
        elif action in ("Start", "Set", "Stop"):
            self.operate_source(row, period)
        elif action in ("Switch on substation", "Switch off substation"):
            if action == "Switch on substation":
                self.require(feeder.island_of(item) not in feeder.live(), "its line is live already")
            self.flip(feeder.on, item, feeder.substations, action == "Switch on substation")
        elif action in ("Disconnect load", "Connect load"):
            if self.flip(feeder.loads_off, item, feeder.demand, action == "Disconnect load"):
                feeder.load[feeder.zone[item]] += feeder.demand[item] * (
                    -1 if item in feeder.loads_off else 1
                )
        elif action in ("Disconnect generation", "Connect generation"):
            self.flip(feeder.roofs_off, item, feeder.roofs, action == "Disconnect generation")
        elif action == "Permit work":
            self.flip(feeder.permits, item, feeder.faults, True)
        elif action == "Confirm repair":
            is_new = all(fault.branch != item for fault in self.scenario.damage)
            self.require(is_new or self.is_mended(item), "no crew has finished it")
            self.flip(feeder.faults, item, feeder.faults, False)
            feeder.permits.discard(item)
        else:
            self.complain("nobody knows that action")

    def flip(self, state, item, known, joins):
        if not self.require(item in known and (item in state) != joins, "no such thing, or done already"):
            return False
        state ^= {item}
        return True

    def operate_branch(self, row, is_field_work):
        feeder, action, item = self.feeder, row["Action"], row["Item"]
        kind = feeder.ends.keys() - feeder.switches if is_field_work else feeder.switches
        if not self.require(item in kind, "there is no such device"):
            return
        if is_field_work:
            self.require(not feeder.dangers(item), f"people work on it, but {feeder.dangers(item)}")
        if action in ("Close", "Remake jumpers"):
            sides = {feeder.island[end] for end in feeder.ends[item]}
            self.require(len(sides) == 2, "it closes a loop")
            self.require(
                sum(feeder.island_of(n) in sides for n in feeder.substations) < 2, "it joins substations"
            )
            self.require(item not in feeder.faults, "its crew has not reported clear")
            self.require(feeder.out_until.get(item, 0) < feeder.t, "its outage has not ended")
            self.require(not sides <= feeder.live() or "synchronise" in row["Remark"], "both sides are live")
        if action != "Isolate" or item not in feeder.open:
            self.flip(feeder.open, item, kind, action not in ("Close", "Remake jumpers"))
        feeder.rewire()

    def operate_source(self, row, period):
        feeder, action, name = self.feeder, row["Action"], row["Item"]
        is_ready = name in feeder.units and name not in feeder.roofs
        if not self.require(
            is_ready and (name in feeder.running) != (action == "Start"), "it cannot be done"
        ):
            return
        unit, node = feeder.units[name], row["At or between"]
        if action == "Stop":
            del feeder.running[name]
            feeder.set_kva.pop(name, None)
            return
        if action == "Start":
            if not self.require(node == period.sources[name].at and node in feeder.nodes, "it is not there"):
                return
            self.require(feeder.t >= unit.available_from, "it is not available yet")
            is_live = feeder.island_of(node) in feeder.live()
            self.require(
                not (is_live and unit.grid_forming) or "synchronise" in row["Remark"], "its line is live"
            )
            feeder.running[name] = node
            for site in (site for site in self.scenario.sites if site.node == node):
                there = sum(at == node and not feeder.units[n].fixed for n, at in feeder.running.items())
                self.require(there <= site.slots, "its site is full")
        if not unit.grid_forming:
            kva, (low, high, most_kvar) = complex(float(row["kW"]), float(row["kvar"])), feeder.range_of(name)
            self.require(
                low - 0.1 <= kva.real <= high + 0.1 and kva.imag <= most_kvar + 0.1, "beyond its rating"
            )
            feeder.set_kva[name] = kva

    def rows_in(self, sheet, t):
        return [r for r in self.sheets[sheet] if self.period_at[r["From"]] <= t < self.period_at[r["Until"]]]

    def is_mended(self, branch):
        fault, worked = next(f for f in self.scenario.damage if f.branch == branch), defaultdict(int)
        for row in self.sheets["crews"]:
            if row["Place"] == branch and row["Order"] in ("Repair", "Work at"):
                if self.period_at[row["Until"]] > self.feeder.t:
                    return False
                worked[row["Crew"]] += self.period_at[row["Until"]] - self.period_at[row["From"]]
        needed = fault.repair_periods
        return any(n >= (needed if isinstance(needed, int) else needed[crew]) for crew, n in worked.items())

    def check_feeder(self, period):
        feeder, live, served = self.feeder, self.feeder.live(), set(period.served)
        self.require(not feeder.live_faults(), f"{sorted(feeder.live_faults())} stay live")
        damaged = {fault.branch for fault in self.scenario.damage}
        for name in (feeder.switches | damaged | feeder.out_until.keys()) - feeder.open - set(period.closed):
            is_dead_line = name not in feeder.switches and feeder.island[feeder.ends[name][0]] not in live
            self.require(is_dead_line, f"the plan has {name} open")
        may_be_off = self.scenario.isolation != "branch" and damaged.difference(
            feeder.switches, period.closed
        )
        self.require(may_be_off or feeder.on == feeder.substations, "a substation is left off")
        for name in feeder.open.intersection(period.closed):
            self.require(
                not {feeder.island[end] for end in feeder.ends[name]} <= live, f"the plan closes {name}"
            )
        for load, kva in feeder.demand.items():
            has_power = load not in feeder.loads_off and feeder.island_of(load) in live
            if kva and has_power != (load in served):
                self.complain(f"load {load} is {'on' if has_power else 'dark'}, against the plan")
        fed = {feeder.island_of(node) for node in feeder.on}
        for name in feeder.roofs_off:
            self.require(feeder.island_of(feeder.roofs[name].start) not in fed, f"{name} is not reconnected")

    def check_sources(self, period):
        feeder, time = self.feeder, self.times[self.feeder.t - 1]
        ordered, at_work = defaultdict(complex), {}
        for row in self.rows_in("sources", feeder.t):
            if row["Order"] in AT_WORK:
                ordered[row["Source"]] = complex(float(row["kW"]), float(row["kvar"]))
                at_work[row["Source"]] = row["Site"]
        for row in self.sheets["followers"]:
            ordered[row["Source"]] += float(row[time]) * (1 if row["Unit"] == "kW" else 1j)
        self.require(
            not feeder.roofs.keys() & ordered.keys(), "a unit that cannot be controlled has a set point"
        )
        self.require(
            at_work == feeder.formers(), f"{feeder.formers()} run, but the sheet Sources has {at_work}"
        )
        fed = {feeder.island_of(node) for node in feeder.on}
        for name, planned in period.sources.items():
            kva = complex(planned.p_kw, planned.q_kvar)
            self.require(
                abs(ordered[name] - kva) < 0.1, f"{name} is ordered to {ordered[name]}, not to {kva}"
            )
            if name in feeder.running or abs(kva) > 0.02:
                self.require(feeder.running.get(name) == planned.at, f"{name} does not run as planned")
            if name in feeder.set_kva and feeder.island_of(feeder.running[name]) in fed:
                feeder.set_kva[name] = ordered[name]  # on the grid it keeps to the sheet Followers
            elif name in feeder.set_kva:
                given = complex(
                    min(feeder.set_kva[name].real, feeder.range_of(name)[1]), feeder.set_kva[name].imag
                )
                self.require(abs(given - kva) < 0.1, f"{name} is left at {given}, not at {kva}")
                feeder.set_kva[name] = given
        for grid in feeder.microgrids().values():
            planned = sum(complex(period.sources[n].p_kw, period.sources[n].q_kvar) for n in grid["formers"])
            self.require(
                abs(grid["load"] - grid["given"] - planned) <= 2 * grid["slack"], f"unbalanced: {grid}"
            )
            self.require(max(grid["overload"], grid["swamped"]) <= grid["slack"], f"left strained: {grid}")
            spare_kw = sum(feeder.range_of(name)[1] for name in grid["formers"]) - planned.real
            self.require(spare_kw >= self.scenario.reserve * grid["given"].real - grid["slack"], "no reserve")

    def check_crews(self, period):
        rows = self.rows_in("crews", self.feeder.t)
        self.require(
            sorted(row["Crew"] for row in rows) == sorted(period.crews), "a crew has no single order"
        )
        for row in rows:
            crew, place = row["Crew"], row["Place"]
            is_driving = (
                row["Order"] in ("Drive to", "Off duty on the way to") or "on the road" in row["Order"]
            )
            self.require(
                period.crews[crew].at == (None if is_driving else place), f"{crew} is not as planned"
            )
            if row["Order"] in ("Repair", "Work at"):
                permit = self.done.get(row["Begin after step"])
                has_permit = permit == ("Permit work", place) and place in self.feeder.permits
                self.require(has_permit, f"{crew} works on {place} without a permit")
                clear = [
                    s
                    for s in self.sheets["switching"]
                    if (s["Action"], s["Item"]) == ("Confirm repair", place)
                ]
                named = row["Clear for step"]
                self.require(
                    named == "".join(s["Step"] for s in clear), f"{crew} reports clear for step {named}"
                )

    def check_single_loads(self, newly_off):
        """None stays disconnected where opening a switch would have done the same."""
        feeder = self.feeder
        wanted = (
            [n for n, node in feeder.nodes.items() if n in feeder.demand or node.customers]
            if newly_off
            else []
        )
        used = {feeder.zone[n] for n in (*wanted, *feeder.running.values()) if n not in feeder.loads_off}
        used |= {feeder.zone[node] for node in (*feeder.on, *feeder.running.values())}
        used = {feeder.section[zone] for zone in used}
        for section in {feeder.section[feeder.zone[load]] for load in newly_off} - used:
            for switch in feeder.switches - feeder.open:
                if section in (feeder.section[end] for end in feeder.ends[switch]):
                    parts = components(
                        feeder.zones, (e for n, e in feeder.ends.items() if n not in feeder.open | {switch})
                    )
                    is_needed = any(parts[other] == parts[section] for other in used)
                    self.require(is_needed, f"loads are disconnected where opening {switch} would do")

    def use_energy(self, period):
        energy_kwh, hours = self.feeder.energy_kwh, self.scenario.period_hours
        for unit in self.scenario.generators:
            if unit.fuel_kwh is not None:
                energy_kwh[unit.id] -= period.sources[unit.id].p_kw * hours
                energy_kwh[unit.id] += unit.delivered_kwh(self.feeder.t + 1)
        for unit in self.scenario.storage:
            p_kw = period.sources[unit.id].p_kw
            energy_kwh[unit.id] -= hours * (
                p_kw / unit.discharge_efficiency if p_kw > 0 else p_kw * unit.charge_efficiency
            )
