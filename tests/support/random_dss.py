"""Random small OpenDSS scripts, each with the ratings that it states and a way to switch it."""

import math
import random


class RandomScript:
    """A three-phase trunk with a tie, and laterals, transformers and controls of every kind along it."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.kv = pick.choice([4.16, 11, 12.47, 24.9])
        self.kw = 5 * self.kv**2  # a load of which several make the limits bind
        self.lines, self.amps = [], {}  # the amperes that are stated, by line
        self.cut_off = []  # buses
        self._start()
        self.trunk = trunk = ["b0"]
        for number in range(1, pick.randint(3, 6)):
            self._line(f"l{number}", pick.choice(trunk[-2:]), f"b{number}")
            trunk.append(f"b{number}")
            self._load(f"b{number}", self.kv, "123")
            pick.choice([self._lateral, self._transformer, self._service, self._capacitor, self._spur])(
                number
            )
        self._line("tie", "b0", trunk[-1])
        self._open("tie")
        self.opened = f"l{len(trunk) - 1}" if pick.random() < 0.6 else "l1"
        self.closes_tie = pick.random() < 0.7
        self._finish()

    def add(self, *choices, chance=1.0):
        """One of these lines, with that chance."""
        if self.random.random() < chance:
            self.lines.append(self.random.choice(choices))

    def _start(self):
        pick, kv = self.random, self.kv
        hertz = pick.choice([50, 60])
        circuit = (
            f"New Circuit.c basekv={kv} bus1=src pu={pick.uniform(0.99, 1.045):.3f} mvasc3=900 mvasc1=900"
        )
        self.add(
            f"Set DefaultBaseFrequency={hertz}\n{circuit}",
            f"{circuit} frequency={hertz}\nSet Frequency={hertz}",
        )
        self.add("New LoadShape.metered npts=3 interval=1 mult=(10 42 30)\n~ useactual=yes")
        self.add("New LoadShape.day npts=2 interval=12 mult=(0.4 0.9)")
        self.add("New Line.head bus1=src bus2=in r1=0.05 x1=0.1 r0=0.1 x0=0.3")
        self.add("New Transformer.reg buses=[in b0] xhl=0.01 %loadloss=0.001 kvas=[20000 20000]")
        self.add(f"~ kvs=[{kv} {kv}]")
        control = (
            f"New RegControl.reg transformer=reg winding=2 band=2 ptratio={kv / 0.12 / math.sqrt(3):.2f}"
        )
        control += f" vreg={pick.randint(119, 125)}"
        self.add(control, f"{control} reversible=yes", f"{control} r=2 x=3 ctprim=200", chance=0.6)

    def _line(self, name, start, end, nodes="123"):
        pick, count, wired = self.random, len(nodes), ".".join(nodes)
        amps = pick.choice([400, round(self.kw / self.kv * pick.uniform(0.5, 4))])
        line = f"New Line.{name} phases={count} bus1={start}.{wired} bus2={end}.{wired}"
        size = pick.choice([f"length={pick.uniform(0.5, 7):.2f} units=km", "length=4000 units=ft"])
        ohms = "r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=9 c0=4"
        plain = f"{line} {ohms} length={pick.uniform(0.5, 7):.2f}"
        code = f"New LineCode.{name} nphases={count} {ohms} units=km"
        wire = f"New WireData.{name} rac=0.3 runits=km gmrac=0.5 gmrunits=cm radius=0.7 radunits=cm"
        geometry = f"New LineGeometry.{name} nconds={count} nphases={count} " + " ".join(
            f"cond={k + 1} wire={name} x={k} h=9 units=m" for k in range(count)
        )
        spacing = (
            f"New LineSpacing.{name} nconds={count} nphases={count} x={list(range(count))} h={[9] * count}"
        )
        rated = [
            f"{plain} normamps={amps}",
            f"{plain} norma={amps} emergamps={2 * amps}",
            f"{plain} ratings=[{amps}]",
            f"{plain} emergamps={amps}",
            f"{plain} seasons=2 ratings=[{2 * amps} {amps}]",
            f"{plain}\nLine.{name}.normamps={amps}",
            f"{plain}\nBatchEdit Line.^{name}$ normamps={amps}",
            f"{code} normamps={amps}\n{line} linecode={name} {size}",
            f"{code} ratings=[{amps}]\n{line} linecode={name} {size}",
            f"{code} normamps={amps}\nNew LineCode.{name}2 like={name} units=km\n"
            f"{line} linecode={name}2 {size}",
            f"{wire} normamps={amps}\n{geometry}\n{line} geometry={name} {size}",
            f"{wire} ratings=[{amps}]\n{geometry}\n{line} geometry={name} {size}",
            f"{wire}\n{geometry} normamps={amps}\n{line} geometry={name} {size}",
            f"{wire} normamps={amps}\n{spacing} units=m\n{line} spacing={name} wires={[name] * count} {size}",
        ]
        unrated = [
            plain,
            f"{line} switch=yes",
            f"{code} basefreq=60\n{line} linecode={name} {size}",
            f"{wire}\n{geometry}\n{line} geometry={name} {size}",
        ]
        text = pick.choice(rated + unrated)
        self.lines.append(text.replace("'", ""))
        self.amps[name] = amps if text in rated else None

    def _open(self, name):
        self.add(
            f"Open Line.{name} 1",
            f"Open Line.{name} 2",
            f"Disable Line.{name}",
            f"Edit Line.{name} enabled=no",
            f"New SwtControl.{name} switchedobj=Line.{name} switchedterm=1 normal=open state=open",
            f"New Recloser.{name} monitoredobj=Line.{name} state=open",
            f"New Relay.{name} monitoredobj=Line.{name} state=open",
            f"New Fuse.{name} monitoredobj=Line.{name} state=[open open open]",
        )

    def _load(self, bus, kv, nodes, kw=None, delta_only=False):
        pick, kw = self.random, round((kw or self.kw) * self.random.uniform(0.2, 1.5), 1)
        wirings = [f"phases=1 bus1={bus}.{pick.choice(nodes)} kv={kv / math.sqrt(3)}"] * (not delta_only)
        if len(nodes) > 1:
            wirings += [f"phases=1 conn=delta bus1={bus}.{'.'.join(pick.sample(nodes, 2))} kv={kv}"]
        if len(nodes) == 3:
            wirings += [f"bus1={bus} conn=delta kv={kv}", f"phases=2 bus1={bus}.1.2.3 conn=delta kv={kv}"]
            wirings += [f"bus1={bus} kv={kv}"] * (0 if delta_only else 3)
        powers = [f"kw={kw} kvar={kw / 3:.1f}", f"kw={kw} pf=0.92", f"kva={kw} pf=0.9", f"kw={kw} pf=-0.97"]
        powers += [f"xfkva={2 * kw} allocationfactor=0.4 pf=0.9", f"kwh={kw * 180:.0f} pf=0.95"]
        others = ["", "", "model=2", "model=5", "status=fixed", "status=exempt", "daily=day", "enabled=no"]
        others += ["yearly=metered", "model=4 cvrwatts=0.8", "vminpu=0.8"]
        self.add(
            f"New Load.n{len(self.lines)} {pick.choice(wirings)} {pick.choice(powers)} {pick.choice(others)}"
        )

    def _lateral(self, number):
        nodes = "".join(sorted(self.random.sample("123", self.random.randint(1, 2))))
        self._line(f"lat{number}", f"b{number}", f"end{number}", nodes)
        self._load(f"end{number}", self.kv, nodes, self.kw / 3)

    def _spur(self, number):
        """It may be open, have a twin, or lie behind a reactor."""
        name, start = f"spur{number}", f"b{number}"
        if self.random.random() < 0.3:
            self.add(f"New Reactor.{name} bus1={start} bus2=coil{number} r=0.05 x=0.8")
            start = f"coil{number}"
        self._line(name, start, f"end{number}")
        if (chance := self.random.random()) < 0.3:
            self._open(name)
            self.cut_off.append(f"end{number}")
        elif chance < 0.5:
            self._line(f"twin{number}", start, f"end{number}")
        self._load(f"end{number}", self.kv, "123")

    def _transformer(self, number):
        pick, kva = self.random, round(self.kw * self.random.uniform(0.6, 2.5))
        high, low = pick.choice([("wye", "wye"), ("delta", "wye"), ("delta", "delta"), ("wye", "delta")])
        unit = f"New Transformer.t{number}"
        two = f"conns=[{high} {low}] kvs=[{self.kv} 0.48] kvas=[{kva} {kva}] xhl=4"
        self.add(
            f"{unit} buses=[b{number} low{number}] {two}",
            f"{unit} buses=[b{number} low{number}] {two} normhkva={kva * 0.9} taps=[1 1.025]",
            f"New XfmrCode.t{number} {two}\n{unit} xfmrcode=t{number} buses=[b{number} low{number}]",
            f"{unit} windings=3 buses=[b{number} low{number} third{number}] conns=[{high} {low} wye] xhl=4 "
            f"xht=4 xlt=3 kvs=[{self.kv} 0.48 2.4] kvas=[{kva} {kva} {kva / 4}]",
        )
        if "third" in self.lines[-1]:
            self._load(f"third{number}", 2.4, "123", kva / 5)
        self._load(f"low{number}", 0.48, "123", kva / 2, delta_only=low == "delta")

    def _service(self, number):
        """A centre-tapped transformer, which may be part of a four-wire delta."""
        (one, other), bus, kv = self.random.sample("123", 2), f"low{number}", self.kv / math.sqrt(3)
        unit, top = "phases=1 xhl=2", f"b{number}.{one}.0"
        self.add(
            f"New Transformer.t{number} {unit} windings=3 buses=[{top} {bus}.1.0 {bus}.0.2] xht=2 xlt=1.3 "
            f"kvs=[{kv} 0.12 0.12] kvas=[50 50 50]",
            f"New Transformer.t{number} {unit} buses=[{top} {bus}.1.0] kvs=[{kv} 0.12] kvas=[25 25]\n"
            f"New Transformer.u{number} {unit} buses=[{top} {bus}.0.2] kvs=[{kv} 0.12] kvas=[25 25]",
        )
        self._load(bus, 0.12 * math.sqrt(3), self.random.choice("12"), 15)
        self.add(f"New Load.range{number} phases=1 bus1={bus}.1.2 kv=0.24 kw=12 pf=0.95")
        if self.random.random() < 0.4:
            wired = f"buses=[b{number}.{other}.0 {bus}.2.3] kvs=[{kv} 0.24] kvas=[25 25]"
            self.add(f"New Transformer.power{number} {unit} {wired}")
            self.add(f"New Load.motor{number} bus1={bus} conn=delta kv=0.24 kw=18 pf=0.9")

    def _capacitor(self, number):
        bank = f"New Capacitor.c{number} bus1=b{number} kv={self.kv} kvar={self.kw / 2:.0f}"
        self.add(bank, f"{bank} conn=delta", f"{bank} states=[0]", f"{bank} numsteps=2")
        control = f"New CapControl.c{number} capacitor=c{number} element=Line.l{number} terminal=2 type="
        self.add(
            f"{control}voltage ptratio={self.kv / 0.12 / math.sqrt(3):.2f} on=118 off=124",
            f"{control}time on=7 off=21",
            f"{control}current ctratio=1 on={self.kw / self.kv:.0f} off={self.kw / self.kv / 3:.0f}",
            chance=0.7,
        )

    def _finish(self):
        self.add("Set LoadMult=0.7", "Set LoadMult=1.3", "Set Year=4", "Set %growth=5 Year=3", chance=0.4)
        self.add(
            "Set NormVminpu=0.92 EmergVminpu=0.88", "Set NormVmaxpu=1.06", "Set NormVminpu=0.97", chance=0.4
        )
        self.add("Set Hour=12", "Set Time=(22, 0)", "Set ControlMode=off", chance=0.5)
        self.add(
            "New AutoTrans.boost buses=[b1 far]",
            "New GrowthShape.g npts=1 year=[1] mult=[1.1]\nBatchEdit Load..* growth=g\nSet Year=2",
            "New Vsource.series bus1=b1 bus2=far basekv=0.1",
            chance=0.03,
        )
        self.add(f"Set VoltageBases=[{self.kv} 2.4 0.48 0.20785]\nCalcVoltageBases", chance=0.7)
