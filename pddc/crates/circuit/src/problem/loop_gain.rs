//! A loop gain T, as the transfer function of a changed circuit. The loop closes as 1 + T.

use pddc_base::diagnostic::{Diagnostic, Report, Result, list};
use pddc_base::extended::ExtendedComplex;

use super::fixture::{self, TEST};
use super::{LOOP_GAIN, Problem, Request, pose, wire};
use crate::system::{Reference, Values};
use crate::{Circuit, Element, ElementId, GROUND, Kind, name_key, spellings};

pub fn pose_loop(
    circuit: Circuit,
    name: &str,
    request: &Request,
    report: &mut Report,
) -> Result<Problem> {
    if !request.inputs.is_empty() || !request.outputs.is_empty() {
        return Err(Diagnostic::error("a loop gain has no input or output to choose")
            .help("leave `--in` and `--out` out"));
    }
    let id = find(&circuit, name)?;
    let Element { name, kind, span, .. } = circuit.elements[id].clone();
    // Remarks on the changed circuit would mislead: most of it may well lie outside the loop.
    let posed = |(circuit, output): (Circuit, String)| {
        let (inputs, outputs) = (vec![TEST.into()], vec![output]);
        let request = Request { inputs, outputs, loop_gain: None, ..request.clone() };
        pose(circuit, &request, &mut Report::default())
    };
    let problem = match kind {
        Kind::VoltageSource { .. } => {
            // An ideal source on one side, or an open input, rules some of the ways out.
            let mut ways = wire::openings(&circuit, id).map(posed);
            let first = ways.next().expect("there is always a way to try");
            let is_solved =
                |way: &Result<Problem>| way.as_ref().is_ok_and(|way| gain(way, 1e3).is_some());
            if is_solved(&first) { first } else { ways.find(is_solved).unwrap_or(first) }
        }
        _ => posed(open_source(circuit, id)),
    };
    let mut problem = problem
        .map_err(|error| error.help(format!("this is with the loop through `{name}` opened")))?;
    let is_cut_off = !matches!(kind, Kind::VoltageSource { .. })
        && !problem.circuit.elements.iter().any(|element| element.name == name);
    if is_cut_off {
        let message = format!("`{name}` is in no feedback loop, so its return ratio is 0");
        report.remark(Diagnostic::warning(message).at(span, ""));
    } else if is_positive_feedback(&problem) {
        let warning = Diagnostic::warning(format!(
            "the feedback through `{name}` is positive at low frequencies"
        ));
        report.remark(
            warning
                .at(span, "margins count the phase from there, and do not show that it is stable"),
        );
    }
    (problem.outputs[0].name, problem.inputs[0].name) = (LOOP_GAIN.into(), name);
    Ok(problem)
}

/// At the nominal values. A symbol that has none gets some value.
fn gain(problem: &Problem, hz: f64) -> Option<num_complex::Complex64> {
    let nominal =
        |(index, symbol): (usize, &super::Symbol)| symbol.nominal.unwrap_or(1.37 + index as f64);
    let values =
        Values::new(problem, &problem.symbols.iter().enumerate().map(nominal).collect::<Vec<_>>());
    Some(Reference::new(problem, values).transfer(ExtendedComplex::at_frequency(hz))?[0].rounded())
}

fn is_positive_feedback(problem: &Problem) -> bool {
    let low = problem.circuit.grid.as_ref().map_or(1e-3, |grid| grid.ends()[0].max(1e-3));
    let hz = [low, 1.1 * low];
    let is_known = problem.symbols.iter().all(|symbol| symbol.nominal.is_some());
    let [Some(first), Some(second)] = hz.map(|hz| gain(problem, hz)) else { return false };
    is_known && first.norm() > 1.0 && pdd_runtime::Bode::new(&hz, &[first, second]).is_inverting()
}

/// The source is controlled by a test signal of 1, and the response is minus what comes back to its
/// own control. Nothing is cut, so every load stays in place.
fn open_source(mut circuit: Circuit, id: ElementId) -> (Circuit, String) {
    let mut kind = circuit.elements[id].kind;
    let nodes = [circuit.add_node("loop#node".into()), GROUND];
    let output = if let Some(control) = kind.sensed_nodes_mut() {
        let [plus, minus] = std::mem::replace(control, nodes);
        fixture::add(&mut circuit, TEST, Kind::VoltageSource { nodes, ac: None });
        fixture::voltage(&mut circuit, [minus, plus])
    } else {
        // The test current runs backwards through its sensor, which gives the minus sign.
        fixture::add(&mut circuit, TEST, Kind::CurrentSource { nodes, ac: None });
        let sensor =
            fixture::add(&mut circuit, "loop#sensor", Kind::VoltageSource { nodes, ac: None });
        let own = std::mem::replace(&mut kind.sensed_elements_mut()[0], sensor);
        format!("i({})", circuit.elements[own].name.trim_end_matches("#ammeter"))
    };
    circuit.elements[id].kind = kind;
    (circuit, output)
}

/// A source in a wire or a controlled source by its own name, or the only controlled source of a part.
fn find(circuit: &Circuit, name: &str) -> Result<ElementId> {
    let is_controlled = |element: &Element| {
        matches!(
            element.kind,
            Kind::Vccs { .. } | Kind::Vcvs { .. } | Kind::Cccs { .. } | Kind::Ccvs { .. }
        )
    };
    let is_in_a_wire = |element: &Element| matches!(element.kind, Kind::VoltageSource { nodes: [a, b], .. } if a != GROUND && b != GROUND && a != b);
    let all = circuit
        .elements
        .iter()
        .enumerate()
        .map(|(index, element)| (ElementId::new(index), element));
    let all: Vec<_> =
        all.filter(|(_, element)| is_controlled(element) || is_in_a_wire(element)).collect();
    let keys = spellings(name);
    if let Some(&(id, _)) = all.iter().find(|(_, e)| keys.contains(&name_key(&e.name))) {
        return Ok(id);
    }
    let is_inside =
        |e: &Element| keys.iter().any(|key| name_key(&e.name).starts_with(&format!("{key}.")));
    let inside: Vec<_> =
        all.iter().copied().filter(|(_, e)| is_inside(e) && is_controlled(e)).collect();
    if let [(only, _)] = inside[..] {
        return Ok(only);
    }
    let names = if inside.is_empty() { &all } else { &inside }.iter().map(|(_, e)| e.name.as_str());
    let error =
        Diagnostic::error(format!("`{name}` is not a controlled source, or a source in a wire"));
    let error = match all.len() {
        0 => error.help("the circuit has no E, F, G or H source, and a nullor's gain is infinite"),
        _ => error.suggest(name, names.clone()).help(format!("the choices are {}", list(names))),
    };
    Err(error.help("to probe a wire, put a 0 V source in it"))
}
