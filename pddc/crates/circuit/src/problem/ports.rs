//! The inputs and outputs: those asked for, or else those that the netlist suggests.

use num_complex::Complex64;
use pdd_runtime::rt::math;
use pddc_base::diagnostic::{Diagnostic, Level, Report, Result, list};

use super::{Input, Output, Probe, Problem, Request};
use crate::{
    Ammeters, Circuit, Element, ElementId, GROUND, Kind, NameMap, NodeId, Phasor, name_key,
    spellings,
};

/// The AC value of an independent source.
fn ac_value(element: &Element) -> Option<Option<Phasor>> {
    match element.kind {
        Kind::VoltageSource { ac, .. } | Kind::CurrentSource { ac, .. } => {
            (!element.name.ends_with("#ammeter")).then_some(ac)
        }
        _ => None,
    }
}

pub fn inputs(
    circuit: &Circuit,
    names: &[String],
    report: &mut Report,
) -> Result<(Vec<ElementId>, Vec<Input>)> {
    let ids = (0..circuit.elements.len()).map(ElementId::new);
    let all: Vec<_> = ids.filter_map(|id| Some((id, ac_value(&circuit.elements[id])?))).collect();
    let name = |id: ElementId| circuit.elements[id].name.as_str();
    let choices = || format!("the sources are {}", list(all.iter().map(|&(id, _)| name(id))));
    if all.is_empty() {
        return Err(
            Diagnostic::error("the circuit has no source").help("add one, such as `V1 in 0 AC 1`")
        );
    }
    let mut sources = Vec::new();
    for wanted in names {
        let found = spellings(wanted)
            .into_iter()
            .find_map(|key| all.iter().find(|&&(id, _)| name_key(name(id)) == key));
        let &(id, _) = found.ok_or_else(|| {
            let error =
                Diagnostic::error(format!("the input `{wanted}` is not an independent source"));
            error.suggest(wanted, all.iter().map(|&(id, _)| name(id))).help(choices())
        })?;
        if sources.contains(&id) {
            return Err(Diagnostic::error(format!("the input `{wanted}` is named twice")));
        }
        sources.push(id);
    }
    if sources.is_empty() {
        let driven: Vec<_> = all
            .iter()
            .filter_map(|&(id, ac)| Some((id, ac.filter(|ac| ac.magnitude != 0.0)?)))
            .collect();
        match (&driven[..], &all[..]) {
            ([(only, _)], _) | ([], [(only, _)]) => sources.push(*only),
            ([], _) => {
                return Err(Diagnostic::error("no source has an AC value")
                    .help("add `AC 1` to the input's line, or name it with `--in`")
                    .help(choices()));
            }
            _ => return Ok(sum(circuit, &driven, report)),
        }
    }
    for &id in &sources {
        let element = &circuit.elements[id];
        if let Some(Phasor { magnitude, degrees }) = ac_value(element).flatten()
            && magnitude != 0.0
            && (magnitude, degrees) != (1.0, 0.0)
        {
            let message = format!(
                "results are per unit of `{}`, whose AC value is not applied",
                element.name
            );
            let label = format!("a simulator shows them times {magnitude} at {degrees}°");
            report.remark(Diagnostic::note(message).at(element.span, label));
        }
    }
    let lone = |(index, &id): (usize, &ElementId)| Input {
        name: name(id).into(),
        drive: vec![(index, Complex64::ONE)],
    };
    let inputs = sources.iter().enumerate().map(lone).collect();
    Ok((sources, inputs))
}

fn sum(
    circuit: &Circuit,
    driven: &[(ElementId, Phasor)],
    report: &mut Report,
) -> (Vec<ElementId>, Vec<Input>) {
    let names: Vec<_> = driven.iter().map(|&(id, _)| circuit.elements[id].name.as_str()).collect();
    let note =
        Diagnostic::note(format!("the input is the sum of {} at their AC values", list(&names)));
    report.remark(note.help("choose one with `--in`"));
    let drive = driven.iter().map(|&(_, ac)| amplitude(ac)).enumerate().collect();
    (driven.iter().map(|&(id, _)| id).collect(), vec![Input { name: names.join("+"), drive }])
}

/// Exact at right angles, so that a differential pair has no common mode.
fn amplitude(Phasor { magnitude, degrees }: Phasor) -> Complex64 {
    let quarters = math::floor(degrees / 90.0);
    let rest = (degrees - 90.0 * quarters).to_radians();
    let turned = Complex64::new(math::cos(rest), math::sin(rest)) * magnitude;
    (0..quarters.rem_euclid(4.0) as usize).fold(turned, |z, _| Complex64::new(-z.im, z.re))
}

pub fn outputs(
    circuit: &mut Circuit,
    names: &[String],
    report: &mut Report,
) -> Result<Vec<Output>> {
    let mut nodes = NameMap::with_capacity(circuit.aliases.len() + circuit.nodes.len() + 1);
    let aliases = circuit.aliases.iter().map(|(path, node)| (path.as_str(), *node));
    let own = circuit.nodes.iter().zip(0..).map(|(node, id)| (node.name.as_str(), NodeId(id)));
    for (name, node) in aliases.chain(own).chain([("gnd", GROUND)]) {
        *nodes.entry(name, || node) = node;
    }
    let mut probes = Probes { nodes, ammeters: None };
    if !names.is_empty() {
        return names.iter().map(|name| probes.output(circuit, name)).collect();
    }
    let mut outputs: Vec<Output> = Vec::new();
    for (name, span) in circuit.printed.clone().into_iter().take(256) {
        match probes.output(circuit, &name) {
            Ok(output) if outputs.iter().any(|other| other.probe == output.probe) => {}
            Ok(output) => outputs.push(output),
            Err(fault) => {
                let message = format!("`{name}` is no output: {}", fault.message);
                report.remark(Diagnostic { level: Level::Warning, message, ..fault }.at(span, ""));
            }
        }
    }
    if outputs.is_empty() {
        outputs.extend(
            ["v(out)", "v(vout)"].iter().find_map(|name| probes.output(circuit, name).ok()),
        );
    }
    if outputs.is_empty() {
        let names =
            circuit.nodes.iter().skip(1).map(|node| &node.name).filter(|name| !name.contains('#'));
        return Err(Diagnostic::error("the netlist names no output")
            .help("choose one with `--out 'v(node)'`, or add a line such as `.print ac v(node)`")
            .help(format!("the nodes are {}", list(names))));
    }
    Ok(outputs)
}

/// Makes the ports of `problem`, which was posed of `circuit`, the defaults of that whole circuit.
pub fn mark_ports(circuit: &mut Circuit, problem: &Problem, request: &Request) {
    let named = problem.outputs.iter().map(|output| (output.name.clone(), circuit.start()));
    circuit.printed = named.collect();
    let is_input =
        |name: &str| problem.sources.iter().any(|&id| problem.circuit.elements[id].name == name);
    // Sources that are the input by their own AC values keep those.
    for element in circuit.elements.iter_mut().filter(|_| !request.inputs.is_empty()) {
        if let Kind::VoltageSource { ac, .. } | Kind::CurrentSource { ac, .. } = &mut element.kind {
            *ac = is_input(&element.name).then_some(Phasor { magnitude: 1.0, degrees: 0.0 });
        }
    }
}

struct Probes {
    nodes: NameMap<NodeId>,
    ammeters: Option<Ammeters>,
}

impl Probes {
    fn output(&mut self, circuit: &mut Circuit, text: &str) -> Result<Output> {
        let text = text.trim();
        let call = text.strip_suffix(')').and_then(|text| text.split_once('('));
        let (letter, inside) = match call {
            _ if self.nodes.contains(text) || !text.contains('(') => ("v".into(), text),
            Some((letter, inside)) => (letter.trim().to_lowercase(), inside.trim()),
            None => (String::new(), text),
        };
        let names: Vec<_> = inside.split(',').map(str::trim).collect();
        let probe = match (letter.as_str(), &names[..]) {
            ("v", [plus]) => Probe::Voltage([self.node(circuit, plus)?, GROUND]),
            ("v", [plus, minus]) => {
                Probe::Voltage([self.node(circuit, plus)?, self.node(circuit, minus)?])
            }
            ("i", [name]) => {
                let ammeters = self.ammeters.get_or_insert_with(|| Ammeters::new(circuit));
                let known = spellings(name).into_iter().find(|key| ammeters.knows(key));
                Probe::Current(ammeters.measure(circuit, known.as_deref().unwrap_or(name))?)
            }
            _ => {
                return Err(Diagnostic::error(format!("`{text}` is not a response"))
                    .help("write `v(node)`, `v(plus,minus)` or `i(element)`"));
            }
        };
        Ok(Output { name: format!("{letter}({})", names.join(",")), probe })
    }

    fn node(&self, circuit: &Circuit, name: &str) -> Result<NodeId> {
        let found = spellings(name).into_iter().take(3).find_map(|key| self.nodes.get(&key));
        found.ok_or_else(|| {
            let known = circuit.nodes.iter().map(|node| node.name.as_str());
            Diagnostic::error(format!("there is no node `{name}`")).suggest(name, known)
        })
    }
}
