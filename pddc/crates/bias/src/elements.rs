//! Linear elements at DC: capacitors are open, inductors are shorts, and delays do not show.

use pddc_base::diagnostic::Result;
use pddc_circuit::{ElementId, Kind, Pair, Response};
use petgraph::unionfind::UnionFind;

use crate::assembler::Assembler;
use crate::equations::{Node, Openness, Slack, Unknown, node};

pub fn stamp(assembler: &Assembler) -> Result<()> {
    let circuit = &assembler.flat.circuit;
    let nominal = circuit.evaluate(&[]);
    let mut shorted = UnionFind::new(circuit.nodes.len());
    let mut closes_loop = |[a, b]: Pair| !shorted.union(a.index(), b.index());
    for element in &circuit.elements {
        if let Kind::VoltageSource { nodes, .. } | Kind::Vcvs { nodes, .. } = element.kind {
            closes_loop(nodes);
        }
    }
    // The nth constraint of a nullator or mirror is the equation of the nth free current.
    let (mut links, mut taken) = (Vec::<Node>::new(), [0, 0]);
    let mut link = |side: usize| {
        links.extend((taken[side] == links.len()).then(|| assembler.unknown(Unknown::Current)));
        taken[side] += 1;
        [links[taken[side] - 1], None]
    };

    let mut power = assembler.real(0.0);
    for (index, element) in circuit.elements.iter().enumerate() {
        let (id, Some(ends)) = (ElementId::new(index), element.kind.terminals()) else { continue };
        let (nodes, dc) = (ends.map(node), assembler.dc(id)?);
        let size = element.kind.value().map_or(assembler.real(0.0), |expr| assembler.expr(expr));
        let sensed = match element.kind.sensed_elements() {
            [sensor] => Some([assembler.branches[sensor.index()], None]),
            _ => element.kind.sensed_nodes().map(|nodes| nodes.map(node)),
        };
        let mut impedance = |ohms| {
            if closes_loop(ends) {
                let slack =
                    Slack { volts: assembler.linear(nodes).value, cause: Openness::Loop(id) };
                return assembler.parts.borrow_mut().slack.push(slack);
            }
            let branch = assembler.unknown(Unknown::Current);
            assembler.short(nodes, branch);
            assembler.proportional([None, branch], ohms, [branch, None]);
        };
        match element.kind {
            Kind::Resistor { ohms, .. } if dc.is_none() && nominal[ohms.index()] == 0.0 => {
                impedance(size)
            }
            Kind::Resistor { ohms, .. } => {
                assembler.resistor(nodes, dc.unwrap_or(size), nominal[ohms.index()])
            }
            Kind::Inductor { .. } => impedance(size.like(0.0)),
            Kind::Nullator { .. } => _ = assembler.proportional(link(0), 1.0, nodes),
            Kind::Norator { .. } => _ = assembler.proportional(nodes, 1.0, link(1)),
            Kind::VoltageMirror { .. } => {
                let row = link(0);
                nodes.into_iter().for_each(|end| _ = assembler.proportional(row, 1.0, [end, None]));
            }
            Kind::CurrentMirror { .. } => {
                let current = link(1);
                nodes
                    .into_iter()
                    .for_each(|end| _ = assembler.proportional([end, None], 1.0, current));
            }
            kind => {
                let (mut rows, dc) = (nodes, dc.unwrap_or(size.like(0.0)));
                let mut conjugate = assembler.linear(nodes);
                if kind.sets_voltage() {
                    let branch =
                        assembler.branches[index].or_else(|| assembler.unknown(Unknown::Current));
                    (rows, conjugate) = ([None, branch], assembler.short(nodes, branch));
                }
                assembler.flow(rows, dc, &[]);
                if let Some(sensed) = sensed.filter(|_| kind.response() != Response::Derivative) {
                    let gain = match kind.response() {
                        Response::Spectrum { dc, .. } => size * assembler.expr(dc),
                        _ => size,
                    };
                    assembler.proportional(rows, gain, sensed);
                }
                if let Kind::VoltageSource { .. } | Kind::CurrentSource { .. } = kind {
                    power = power - dc * conjugate;
                    let name = element.name.strip_suffix("#ammeter").unwrap_or(&element.name);
                    assembler.read(
                        format!("i({name})"),
                        "A",
                        if kind.sets_voltage() { conjugate } else { dc },
                    );
                }
            }
        }
    }
    assembler.read("power".into(), "W", power);
    Ok(())
}
