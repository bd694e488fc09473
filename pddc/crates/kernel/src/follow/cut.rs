//! Cuts one program into the passes of each stage.

use pdd_runtime::rt::lookup::Part;
use pddc_base::function::Function;
use pddc_ir::schedule::{Action, Routine, schedule};
use pddc_ir::{Builder, Math, Op, Program, Quick, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::slots::{Lookup, Pass, Slots, Stage};

/// What depends on the symbols alone moves into the first stage. Derivatives leave theirs where it
/// is, or it would slow the functions that do not want them.
pub fn cut(
    ir: Builder,
    mut slots: Slots,
    lookups: &[Lookup],
    mut stages: [Stage; 4],
) -> (Slots, [Vec<Pass>; 4]) {
    let (program, symbols) = (quicken(&ir.finish(Vec::new()), &mut stages), slots.adjoints / 2);
    let is_late =
        program.depends_on(|op| matches!(op, Op::Input(slot) if slot as usize >= symbols));
    let (mut places, mut hoisted) = (FxHashMap::default(), Vec::new());
    let mut hoisting = |outputs: &[Value]| {
        let is_early =
            |index: usize| !is_late[index] && program.ops[index].operands().next().is_some();
        let slot = |index: usize| {
            *places.entry(index).or_insert_with(|| {
                hoisted.push(Value::of(index));
                slots.count + hoisted.len() - 1
            })
        };
        routine(&program, outputs, is_early, slot)
    };
    let [mut set_up, step, finish, pull_back] = stages;
    let last_step = Some(slots.state);
    let step = passes(&step, [slots.coordinates, slots.state], last_step, lookups, &mut hoisting);
    let finish = passes(&finish, [slots.coordinates, slots.results], None, lookups, &mut hoisting);
    slots.count += hoisted.len();
    set_up.outputs.extend(hoisted);

    let whole = |outputs: &[Value]| routine(&program, outputs, |_| false, |_| 0);
    let geometries = Lookup::of_geometries(lookups);
    let mut first = read(geometries, None, slots.coordinates, || whole(&set_up.coordinates));
    first.push(Pass::Routine { routine: whole(&set_up.outputs), first: slots.state });
    let afresh: Vec<_> = lookups.iter().map(|&own| Lookup { part: Part::Both, ..own }).collect();
    let places = [slots.coordinates, slots.adjoints + slots.inputs];
    (slots, [first, step, finish, passes(&pull_back, places, None, &afresh, whole)])
}

/// The pair has the first slot of the coordinates, and of the outputs.
fn passes(
    stage: &Stage,
    [coordinates, first]: [usize; 2],
    last_step: Option<usize>,
    lookups: &[Lookup],
    mut routine: impl FnMut(&[Value]) -> Routine,
) -> Vec<Pass> {
    if stage.outputs.is_empty() {
        return Vec::new();
    }
    let main = routine(&stage.outputs);
    let slot = |action| if let Action::Input(slot) = action { Some(slot as usize) } else { None };
    let used: FxHashSet<_> = main.steps.iter().filter_map(|step| slot(step.action)).collect();
    let lookups =
        lookups.iter().filter_map(|lookup| lookup.trimmed(|slot| used.contains(&slot))).collect();
    let mut passes = read(lookups, last_step, coordinates, || routine(&stage.coordinates));
    passes.push(Pass::Routine { routine: main, first });
    passes
}

/// Any lookups, after the routine that puts their `coordinates` in the slots from `first` on.
fn read(
    lookups: Vec<Lookup>,
    last_step: Option<usize>,
    first: usize,
    coordinates: impl FnOnce() -> Routine,
) -> Vec<Pass> {
    match lookups.is_empty() {
        true => Vec::new(),
        false => vec![
            Pass::Routine { routine: coordinates(), first },
            Pass::Lookups { lookups, last_step },
        ],
    }
}

/// The program in its last form, now that every derivative is taken. The stages are renamed to suit.
fn quicken(program: &Program, stages: &mut [Stage]) -> Program {
    let (mut ir, mut renamed) = (Builder::default(), Vec::<Value>::new());
    let rename = |renamed: &[Value], old: Value| renamed[old.index()].negated_if(old.is_negated());
    for &op in &program.ops {
        renamed.push(quickened(&mut ir, op, |old| rename(&renamed, old)));
    }
    let values =
        stages.iter_mut().flat_map(|stage| stage.outputs.iter_mut().chain(&mut stage.coordinates));
    values.for_each(|value| *value = rename(&renamed, *value));
    ir.finish(Vec::new())
}

/// It reads each operation that `is_stored` from its `slot`.
fn routine(
    program: &Program,
    outputs: &[Value],
    is_stored: impl Fn(usize) -> bool,
    mut slot: impl FnMut(usize) -> usize,
) -> Routine {
    let mut is_needed = vec![false; program.ops.len()];
    outputs.iter().for_each(|output| is_needed[output.index()] = true);
    for (index, op) in program.ops.iter().enumerate().rev() {
        if is_needed[index] && !is_stored(index) {
            op.operands().for_each(|operand| is_needed[operand.index()] = true);
        }
    }
    let (mut ir, mut renamed) = (Builder::default(), vec![Value::ZERO; program.ops.len()]);
    let rename = |renamed: &[Value], old: Value| renamed[old.index()].negated_if(old.is_negated());
    for (index, &op) in program.ops.iter().enumerate().filter(|&(index, _)| is_needed[index]) {
        renamed[index] = match is_stored(index) {
            true => ir.input(slot(index)),
            false => ir.copy(op, |old| rename(&renamed, old)),
        };
    }
    schedule(&ir.finish(outputs.iter().map(|&output| rename(&renamed, output)).collect()))
}

/// Copies an operation, in the form that runs on whole lanes if it has one.
fn quickened(ir: &mut Builder, op: Op, rename: impl Fn(Value) -> Value) -> Value {
    let (quick, a, b) = match op {
        Op::Call(Math::Held, a, _) => return rename(a),
        Op::Call(Math::Unary(Function::Exp), a, b) => (Quick::Exp, rename(a), rename(b)),
        Op::Call(Math::Unary(Function::Ln), a, b) => (Quick::Ln, rename(a), rename(b)),
        Op::Call(Math::Unary(Function::Sqrt), a, b) => (Quick::Sqrt, rename(a), rename(b)),
        Op::Call(Math::Less, a, b) => (Quick::Below, rename(a), rename(b)),
        Op::Select(test, then, otherwise)
            if let Op::Call(Math::Quick(Quick::Below), a, b) = ir.op(rename(test)) =>
        {
            match [then, otherwise].map(&rename) {
                ends if ends == [a, b] => (Quick::Lesser, a, b),
                ends if ends == [b, a] => (Quick::Greater, a, b),
                _ => return ir.copy(op, rename),
            }
        }
        _ => return ir.copy(op, rename),
    };
    ir.call(Math::Quick(quick), a, b)
}
