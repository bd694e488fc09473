//! Faults in a circuit's wiring, in the netlist's own names.

use pddc_base::diagnostic::{Diagnostic, Report, list};

use super::graph::{Edge, Forest};
use super::{Probe, Problem};
use crate::{Circuit, Element, ElementId, GROUND, Kind, NodeId, Pair, TOP};

fn attachments(kind: Kind) -> impl Iterator<Item = NodeId> {
    kind.terminals().into_iter().chain(kind.sensed_nodes()).flatten()
}

/// A node with one connection is most often a misspelling.
pub fn warn_of_dangling_nodes(problem: &Problem, report: &mut Report) {
    let circuit = &problem.circuit;
    let mut counts = vec![0; circuit.nodes.len()];
    let pins = circuit.instances.iter().flat_map(|instance| instance.pins.iter().copied());
    let nodes = circuit.elements.iter().flat_map(|element| attachments(element.kind));
    nodes.chain(pins).for_each(|node| counts[node.index()] += 1);
    let is_output = |node| {
        problem
            .outputs
            .iter()
            .any(|output| matches!(output.probe, Probe::Voltage(nodes) if nodes.contains(&node)))
    };
    if !counts[1..].contains(&1) {
        return;
    }
    let names: Vec<_> = circuit.nodes.iter().map(|node| node.name.as_str()).collect();
    let mut left = 20;
    for element in circuit.elements.iter().filter(|element| element.instance == TOP) {
        let drives = element.kind.sets_voltage() || matches!(element.kind, Kind::Norator { .. });
        for node in
            attachments(element.kind).filter(|&node| node != GROUND && counts[node.index()] == 1)
        {
            if left == 0 || (drives && (is_output(node) || element.kind.value().is_none())) {
                continue;
            }
            left -= 1;
            let name = names[node.index()];
            let warning = Diagnostic::warning(format!("node `{name}` has only one connection"));
            // Numbered nodes all look alike.
            let is_word = !name.ends_with(|c: char| c.is_ascii_digit()) || name.len() == 2;
            let others = names.iter().copied().filter(|other| is_word && *other != name);
            report.remark(warning.at(element.span, "").suggest(name, others));
        }
    }
}

/// The error for a problem whose equations have no unique solution, with the best cause found.
pub fn singular(problem: &Problem) -> Diagnostic {
    let circuit = &problem.circuit;
    let values = circuit.evaluate(&[]);
    let is_zero = |kind: Kind| kind.value().is_some_and(|expr| values[expr.index()] == 0.0);
    let of_kind = |test: fn(&Kind) -> bool| -> Vec<_> {
        circuit.elements.iter().filter(|e| test(&e.kind)).collect()
    };
    let constraints =
        of_kind(|kind| matches!(kind, Kind::Nullator { .. } | Kind::VoltageMirror { .. }));
    let freedoms =
        of_kind(|kind| matches!(kind, Kind::Norator { .. } | Kind::CurrentMirror { .. }));
    if constraints.len() != freedoms.len() {
        let message = format!(
            "the circuit is singular: it has {} nullators or voltage mirrors, but {} norators or current mirrors",
            constraints.len(),
            freedoms.len()
        );
        let more = if constraints.len() > freedoms.len() { constraints } else { freedoms };
        return marked(Diagnostic::error(message), more).help("they must be equal in number");
    }

    // Every node needs a path to ground for its current, and one that senses its voltage.
    for by_voltage in [false, true] {
        let edges = edges(circuit, |_, kind| match kind {
            Kind::Capacitor { .. } | Kind::Vccs { .. } | Kind::Cccs { .. } if is_zero(kind) => {
                [None; 2]
            }
            Kind::CurrentSource { .. } => [None; 2],
            Kind::Nullator { nodes } => [by_voltage.then_some(nodes), None],
            Kind::Norator { nodes } | Kind::Cccs { nodes, .. } => {
                [(!by_voltage).then_some(nodes), None]
            }
            Kind::VoltageMirror { nodes } => nodes.map(|node| by_voltage.then_some([node, GROUND])),
            Kind::CurrentMirror { nodes } => {
                nodes.map(|node| (!by_voltage).then_some([node, GROUND]))
            }
            Kind::Vccs { nodes, control, .. } => {
                [Some(if by_voltage { control } else { nodes }), None]
            }
            _ => [kind.terminals(), kind.sensed_nodes().filter(|_| by_voltage)],
        });
        let (forest, _) = Forest::new(circuit.nodes.len(), &edges);
        if !forest.is_one_tree() {
            return floating(circuit, |node| forest.root(node) != GROUND);
        }
    }

    // Nothing fixes the current round a loop of these, or a loop of those fixes a voltage twice.
    for by_voltage in [false, true] {
        let is_short = |id: ElementId| match circuit.elements[id].kind {
            kind @ (Kind::Resistor { .. } | Kind::Inductor { .. }) => is_zero(kind),
            Kind::Norator { .. } | Kind::Vcvs { .. } | Kind::Ccvs { .. } => !by_voltage,
            Kind::Nullator { .. } => by_voltage,
            kind => kind.sets_voltage(),
        };
        let edges = edges(circuit, |id, kind| [kind.terminals().filter(|_| is_short(id)), None]);
        if let Some(chord) = Forest::new(circuit.nodes.len(), &edges).1.next() {
            return source_loop(circuit, |id| is_short(id) && id.0 < chord.1, chord);
        }
    }
    Diagnostic::error("the circuit is singular: its equations have no unique solution")
        .help("look for an ideal amplifier with no feedback, a loop gain of exactly 1, or values that cancel")
}

fn edges(circuit: &Circuit, pairs: impl Fn(ElementId, Kind) -> [Option<Pair>; 2]) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (index, element) in circuit.elements.iter().enumerate() {
        let pairs = pairs(ElementId::new(index), element.kind).into_iter().flatten();
        edges.extend(pairs.map(|nodes| (nodes, index as u32)));
    }
    edges
}

fn marked<'a>(error: Diagnostic, elements: impl IntoIterator<Item = &'a Element>) -> Diagnostic {
    elements.into_iter().take(4).fold(error, |error, element| error.at(element.span, ""))
}

pub fn floating(circuit: &Circuit, is_adrift: impl Fn(NodeId) -> bool) -> Diagnostic {
    let nodes = (0..circuit.nodes.len()).map(NodeId::new).filter(|&node| is_adrift(node));
    let names: Vec<_> = nodes.map(|node| &circuit.nodes[node].name).collect();
    let (noun, verb) = if names.len() == 1 { ("node", "floats") } else { ("nodes", "float") };
    let error =
        Diagnostic::error(format!("the circuit is singular: {noun} {} {verb}", list(names)));
    let touching =
        circuit.elements.iter().filter(|element| attachments(element.kind).any(&is_adrift));
    marked(error, touching)
        .help("give each a path to ground, which is node `0`: a current source or a control input is none")
}

/// `chord` closes a loop with elements for which `is_member` holds.
pub fn source_loop(
    circuit: &Circuit,
    is_member: impl Fn(ElementId) -> bool,
    (ends, chord): Edge,
) -> Diagnostic {
    let edges = edges(circuit, |id, kind| [kind.terminals().filter(|_| is_member(id)), None]);
    let ((mut forest, _), mut members) = (Forest::new(circuit.nodes.len(), &edges), vec![chord]);
    if forest.root(ends[0]) == forest.root(ends[1]) {
        forest.take_path(ends, &mut members);
    }
    members.sort_unstable();
    let elements = members.iter().map(|&index| &circuit.elements[ElementId(index)]);
    let names = list(elements.clone().map(|element| &element.name));
    let error = Diagnostic::error(match members.len() {
        1 => format!("the circuit is singular: both ends of {names} are the same node"),
        _ => format!("the circuit is singular: {names} form a loop of voltage sources"),
    });
    marked(error, elements).help("remove one, or put a resistance in the loop")
}
