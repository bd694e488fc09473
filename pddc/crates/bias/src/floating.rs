//! Nodes that nothing fixes at DC, such as one between two capacitors.

use pddc_circuit::netlist::device::{Device, Family, Law, Modelled};
use petgraph::unionfind::UnionFind;

use crate::assembler::Assembler;
use crate::equations::{Node, Openness, Slack, Unknown, node};

/// No current flows in a tie, so its size is only a matter of scale.
pub const TIE_SIEMENS: f64 = 1e-3;

/// Ties one node to ground in each part from which no current can leave, or whose level nothing
/// senses.
pub fn tie(assembler: &Assembler) {
    let (unknowns, mut sides) = {
        let parts = assembler.parts.borrow();
        let mut sides = [(); 2].map(|()| UnionFind::new(parts.unknowns.len() + 1));
        let mut join = |side: usize, pair: [Node; 2]| {
            let [a, b] = pair.map(|end| end.map_or(0, |index| index + 1));
            sides[side].union(a, b);
        };
        for flow in &parts.flows {
            for &(control, _) in &flow.slopes {
                join(0, flow.rows);
                join(1, parts.controls[control].across);
            }
        }
        (parts.unknowns.clone(), sides)
    };
    for (index, unknown) in unknowns.into_iter().enumerate() {
        let Unknown::Voltage(at) = unknown else { continue };
        if sides.iter_mut().map(|side| side.union(0, index + 1)).fold(false, |any, new| any | new) {
            let ends = [Some(index), None];
            let volts = assembler.proportional(ends, TIE_SIEMENS, ends).value;
            assembler.parts.borrow_mut().slack.push(Slack { volts, cause: Openness::Floating(at) });
        }
    }
}

/// Stands for a device with no law: all its pins conduct, but for an insulated gate.
pub fn connect(assembler: &Assembler, device: &Device) {
    let pins = &assembler.flat.circuit.instances[device.instance].pins;
    let is_insulated = matches!(device.law, Law::Modelled(Modelled { family: Family::Mosfet, .. }));
    for (pin, &other) in pins.iter().enumerate().skip(1) {
        let across = [node(pins[0]), node(other)];
        let rows = if is_insulated && pin == 1 { [node(pins[0]), node(pins[2])] } else { across };
        assembler.proportional(rows, 1e-9, across);
    }
}
