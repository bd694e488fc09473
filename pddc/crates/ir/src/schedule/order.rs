//! Chooses a topological order that keeps few values alive.

use super::Routine;

/// The same order, except that each leaf waits for its first use.
pub fn as_written(routine: &Routine) -> Routine {
    let computed =
        (0..routine.steps.len() as u32).filter(|&i| !routine.steps[i as usize].is_leaf());
    visit(routine, computed.chain(routine.outputs.iter().copied()))
}

/// Only the steps that some `outputs` need, in the same order.
pub fn leading_to(routine: &Routine, outputs: Vec<u32>) -> Routine {
    let mut is_needed = vec![false; routine.steps.len()];
    outputs.iter().for_each(|&output| is_needed[output as usize] = true);
    for (index, step) in routine.steps.iter().enumerate().rev() {
        let is_live = is_needed[index];
        step.operands().iter().for_each(|&operand| is_needed[operand as usize] |= is_live);
    }
    let is_computed = |&at: &u32| is_needed[at as usize] && !routine.steps[at as usize].is_leaf();
    let roots = (0..routine.steps.len() as u32).filter(is_computed).chain(outputs.clone());
    visit(&Routine { outputs, ..routine.clone() }, roots)
}

/// Takes a depth-first order if that is clearly better.
pub fn for_few_live_values(written: Routine) -> Routine {
    let depth_first = visit(&written, written.outputs.iter().copied());
    // The order of writing has more independent steps side by side, so it wins a close call.
    if 3 * lifetimes(&depth_first) < 2 * lifetimes(&written) { depth_first } else { written }
}

fn lifetimes(routine: &Routine) -> usize {
    routine.last_uses().iter().enumerate().map(|(born, last)| last - born).sum()
}

/// Places each root in turn, after whatever it still needs.
pub fn visit(routine: &Routine, roots: impl Iterator<Item = u32>) -> Routine {
    const WAITING: u32 = u32::MAX;
    let mut position = vec![WAITING; routine.steps.len()];
    let mut steps = Vec::with_capacity(routine.steps.len());
    let mut pending = Vec::new();
    for root in roots {
        pending.push(root as usize);
        while let Some(&top) = pending.last() {
            let mut step = routine.steps[top];
            let waiting = step.operands().iter().map(|&operand| operand as usize);
            let next = waiting
                .filter(|&operand| position[operand] == WAITING)
                .min_by_key(|&operand| (routine.steps[operand].is_leaf(), operand));
            if let Some(operand) = next {
                pending.push(operand);
                continue;
            }
            pending.pop();
            if position[top] == WAITING {
                for slot in 0..step.operands().len() {
                    step.operands[slot] = position[step.operands[slot] as usize];
                }
                position[top] = steps.len() as u32;
                steps.push(step);
            }
        }
    }
    let outputs = routine.outputs.iter().map(|&output| position[output as usize]).collect();
    Routine { steps, outputs, sharing: Default::default(), paired: None }
}
