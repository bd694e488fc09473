//! Writes a device's small-signal model as elements.

use pddc_circuit::netlist::device::{Family, Modelled};
use pddc_circuit::{Kind, NodeId, Response};

use crate::builder::Builder;
use crate::matrix::Matrix;
use crate::model::{Inner, Terminals};
use crate::terminals::{DRAIN, FLOORS, GATE, SOURCE, branches, decompose, named};

impl Builder<'_> {
    pub fn measured(&mut self, family: Family, terminals: &Terminals) {
        let inner = self.inner_nodes(family, |pin| Some(terminals.ohms[pin]));
        match &terminals.inner {
            Inner::Admittances(admittances) => self.any_matrix(family, &inner, admittances),
            Inner::Branches(values) => {
                for (names, nodes, control) in branches(family, DRAIN) {
                    let [nodes, control] = [nodes, control].map(|pins| pins.map(|pin| inner[pin]));
                    names.into_iter().for_each(|name| {
                        self.admittance(name, nodes, control, Some(named(values, name)))
                    });
                }
            }
            Inner::HybridPi { values, is_lateral } => {
                self.hybrid_pi(&inner, |name| Some(named(values, name)), *is_lateral)
            }
        }
        for &(name, pins, density, exponent) in &terminals.noise {
            self.noise(name, pins.map(|pin| inner[pin]), density, exponent);
        }
    }

    /// The textbook's elements, and the parasitics that the model gives a size.
    pub fn symbolic(&mut self, modelled: &Modelled) {
        let model = modelled.model.as_ref().ok();
        let has = |keys: &[&str]| model.is_some_and(|model| model.get(keys).is_some());
        let unknown_if = |is_there: bool| if is_there { None } else { Some(0.0) };
        let family = modelled.family;
        let inner = self.inner_nodes(family, |pin| {
            unknown_if(family.series()[pin].is_some_and(|(_, name)| has(&[name])))
        });
        if family == Family::Bipolar {
            let value = |name: &str| {
                unknown_if(
                    ["gm", "gpi", "go", "cpi", "cmu"].contains(&name)
                        || (name == "csub" && has(&["cjs", "ccs"])),
                )
            };
            return self.hybrid_pi(&inner, value, model.is_some_and(|model| model.kind == "lpnp"));
        }
        let textbook = ["gd", "cd", "g", "gmb", "gds", "cgs", "cgd", "cgb", "cbd", "cbs"];
        for (names, nodes, control) in branches(family, DRAIN) {
            for name in names {
                let is_there =
                    textbook.contains(&name) || (name == "gm" && family != Family::Switch);
                self.admittance(
                    name,
                    nodes.map(|pin| inner[pin]),
                    control.map(|pin| inner[pin]),
                    unknown_if(is_there),
                );
            }
        }
    }

    fn inner_nodes(&mut self, family: Family, ohms: impl Fn(usize) -> Option<f64>) -> Vec<NodeId> {
        let inner = |(pin, series): (usize, &Option<_>)| match *series {
            Some(names) => self.series(pin, names, ohms(pin)),
            None => self.pins[pin],
        };
        family.series().iter().enumerate().map(inner).collect()
    }

    fn any_matrix(&mut self, family: Family, inner: &[NodeId], admittances: &Matrix) {
        let is_reversed = matches!(family, Family::Fet | Family::Mosfet)
            && admittances[DRAIN][GATE].re < 0.0
            && admittances[SOURCE][GATE].re > 0.0;
        let branches = branches(family, if is_reversed { SOURCE } else { DRAIN });
        for (part, floor) in FLOORS.into_iter().enumerate() {
            let entries =
                admittances.iter().map(|row| row.iter().map(|y| [y.re, y.im][part]).collect());
            for (&(names, nodes, control), value) in
                branches.iter().zip(decompose(entries.collect(), &branches, floor))
            {
                self.admittance(
                    names[part],
                    nodes.map(|pin| inner[pin]),
                    control.map(|pin| inner[pin]),
                    Some(value),
                );
            }
        }
    }

    fn hybrid_pi(
        &mut self,
        inner: &[NodeId],
        value: impl Fn(&str) -> Option<f64>,
        is_lateral: bool,
    ) {
        let [collector, base, emitter, substrate] = [0, 1, 2, 3].map(|pin| inner[pin]);
        let (input, output, feedback) = ([base, emitter], [collector, emitter], [base, collector]);
        let seconds = self.quantity("td", "s", value("td"));
        match seconds {
            None => self.admittance("gm", output, input, value("gm")),
            Some(seconds) => {
                if let Some(gain) = self.quantity("gm", "S", value("gm")) {
                    self.add(
                        "gm",
                        Kind::Vccs {
                            nodes: output,
                            control: input,
                            gain,
                            response: Response::Delay { seconds },
                        },
                    );
                }
            }
        }
        let sensed = if seconds.is_none() { output } else { [collector, base] };
        self.admittance("go", output, sensed, value("go"));
        let outer = [self.pins[1], collector];
        let well = [if is_lateral { base } else { collector }, substrate];
        for (name, nodes) in [
            ("gpi", input),
            ("gmu", feedback),
            ("cpi", input),
            ("cmu", feedback),
            ("cbx", outer),
            ("csub", well),
        ] {
            self.admittance(name, nodes, nodes, value(name));
        }
        self.admittance("cexbc", input, feedback, value("cexbc"));
    }
}
