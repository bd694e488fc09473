//! Takes what does not depend on frequency out of a routine, and leaves every operation as it is.

use super::{Action, Routine, order};

/// The outputs of `early` are the inputs of `late`.
#[derive(Clone, Debug)]
pub struct Hoisted {
    pub early: Routine,
    pub late: Routine,
}

pub fn hoist(routine: &Routine) -> Hoisted {
    let (mut is_late, mut is_read) = (Vec::new(), vec![false; routine.steps.len()]);
    for step in &routine.steps {
        let operands = step.operands().iter().map(|&operand| operand as usize);
        // A shared body stays whole.
        let stays = step.action == Action::Hz || routine.shares_bodies() && !step.is_leaf();
        is_late.push(stays || operands.clone().any(|at| is_late[at]));
        operands.for_each(|at| is_read[at] |= is_late[is_late.len() - 1]);
    }
    routine.outputs.iter().for_each(|&output| is_read[output as usize] = true);
    let is_kept = |&at: &usize| {
        is_read[at] && !is_late[at] && !matches!(routine.steps[at].action, Action::Constant(_))
    };
    let kept: Vec<_> = (0..routine.steps.len()).filter(is_kept).map(|at| at as u32).collect();
    let mut late = routine.clone();
    (0..)
        .zip(&kept)
        .for_each(|(input, &step)| late.steps[step as usize].action = Action::Input(input));
    if !routine.shares_bodies() {
        late = order::leading_to(&late, routine.outputs.clone());
    }
    Hoisted { early: order::leading_to(routine, kept), late }
}

#[cfg(test)]
#[test]
fn hoisting_and_interleaving_change_no_bit() {
    use pdd_runtime::rt::lanes::Portable;

    use crate::machine::{Machine, Runs};

    let (random, mut ir) = (&mut pddc_base::random::Random::new(5), crate::Builder::default());
    let mut values: Vec<_> = (0..6).map(|input| ir.input(input)).collect();
    for step in 0..900 {
        let [a, b] =
            [(); 2].map(|()| values[values.len() - 1 - random.below(values.len().min(40))]);
        let b = if step > 300 && step % 50 == 0 { ir.hz() } else { b };
        let (product, sum) = (ir.mul_add(a, b, a), ir.add(a, b));
        let sum = ir.mul_add(sum, sum, crate::Value::ONE);
        let quotient = ir.div(product, sum);
        values.push(ir.add(quotient, values[step % 6]));
    }
    let whole = super::schedule(&ir.finish(values.into_iter().step_by(60).collect()));
    let run = |routine: &Routine, inputs: &[f64]| {
        Machine::new(routine, crate::Float::F64).run::<Portable, f64>(Runs::sweep(inputs, &[0.7]))
    };
    let (Hoisted { early, late }, symbols) = (hoist(&whole), [0.3, 1.1, 2.0, 0.9, 0.1, 1.7]);
    assert!(early.steps.len() > 1000 && late.steps.len() > 1000);
    assert_ne!(late.interleaved().steps, late.steps);
    assert_eq!(run(&late.interleaved(), &run(&early, &symbols)), run(&whole, &symbols));
}
