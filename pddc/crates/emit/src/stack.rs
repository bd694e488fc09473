//! States in the header how much stack each function needs.

use pdd_runtime::rt::bias::MOST_SLOTS_SIDE_BY_SIDE;
use pdd_runtime::rt::lanes::MAX_WIDTH;
use pdd_runtime::rt::network::{Pivot, Update};
use pddc_kernel::filter::{Filter, Shape};
use pddc_kernel::follow::Slots;

use crate::footprint::{FRAME, Footprint, Run, Sizes, spilled};
use crate::items::Items;
use crate::straight::Live;

/// The header's paragraph.
pub fn account(items: &Items) -> String {
    let (sizes, symbols) = (items.sizes(), items.unit.problem.symbols.len());
    let copied = if items.unit.has_view() { 0 } else { symbols };
    let figure = |name: &str, run: Run, footprint: &Footprint, has_workspace: bool| {
        let [narrow, wide] = [sizes.real, footprint.widest(sizes)].map(|lanes| {
            let sizes = Sizes { lanes, ..sizes };
            let own = if run == Run::SweepBatch { Run::Sweep } else { run };
            let slots = if has_workspace { 0 } else { footprint.slots(own, sizes) };
            let mut linear = footprint.frames(own, symbols, sizes) + slots;
            if run == Run::SweepBatch {
                let batch = footprint.batch.filter(|_| !has_workspace);
                let alone = footprint.frames(own, symbols, sizes);
                linear = FRAME + batch.map_or(0, |batch| batch.bytes(sizes) + alone).max(linear);
            }
            (linear + copied * sizes.real + of_bias(items, name, run, lanes)).next_multiple_of(64)
        });
        if wide > narrow {
            format!("{name} {narrow} ({wide} with SIMD)")
        } else {
            format!("{name} {narrow}")
        }
    };
    let entries = |has_workspace| {
        items
            .entries
            .iter()
            .map(move |entry| figure(&entry.name, entry.run, entry.footprint(), has_workspace))
    };
    let others =
        items.others.iter().map(|(name, footprint)| figure(name, Run::Point, footprint, false));
    let all: Vec<_> = entries(false).chain(others).collect();
    let mut text = format!("In an optimised build, at most this many bytes: {}.", all.join(", "));
    if let Some(bytes) = items.workspace() {
        let all: Vec<_> = entries(true).collect();
        text += &format!(" Through a Workspace of {bytes} bytes: {}.", all.join(", "));
    }
    if let Some((filter, weights)) = items.unit.filter.as_ref().zip(items.filter_weights) {
        text += &of_filter(filter, weights, symbols, sizes.real);
    }
    text
}

/// What Newton's method adds to a function whose linear kernel runs on `lanes` bytes.
fn of_bias(items: &Items, name: &str, run: Run, lanes: usize) -> usize {
    const DOUBLE: usize = size_of::<f64>();
    let Some((bias, _)) = &items.unit.bias else { return 0 };
    let (Slots { count, inputs, .. }, live) = (bias.newton.slots, items.newton);
    let routine =
        |size: usize| spilled(live, size) + (live.on_stack + live.slots) * size + 6 * FRAME;
    // A solution is moved once, and a row of derivatives is held twice.
    let alone = (2 * count + 6 * inputs) * DOUBLE + routine(DOUBLE);
    let is_wide = matches!(run, Run::Batch | Run::SweepBatch)
        || run == Run::Sweep && name.starts_with("gradient");
    let widest = if lanes > items.sizes().real { MAX_WIDTH * DOUBLE } else { DOUBLE };
    let side_by_side = (count + 2 * inputs + 2) * MAX_WIDTH * DOUBLE + routine(widest);
    alone + if is_wide && count <= MOST_SLOTS_SIDE_BY_SIDE { side_by_side } else { 0 }
}

fn of_filter(filter: &Filter, weights: Live, symbols: usize, real: usize) -> String {
    const DOUBLE: usize = size_of::<f64>();
    let (tables, columns) = (&filter.tables, filter.tables.states + 1);
    let per_unknown =
        |doubles: usize| tables.unknowns.len() * (size_of::<Pivot>() + doubles * DOUBLE);
    let (own, tuning, step) = match filter.shape {
        Shape::Dense => (
            (columns + 3) * columns * real,
            filter.capacity * size_of::<Update>() + per_unknown(2) + columns * DOUBLE,
            4 * columns * real,
        ),
        Shape::Sparse => (
            tables.room(filter.capacity) * size_of::<Update>() + (3 * columns + 3) * DOUBLE,
            per_unknown(1) + tables.slots() * DOUBLE,
            tables.slots() * DOUBLE,
        ),
    };
    let own = own.next_multiple_of(DOUBLE) + 2 * DOUBLE;
    let values = spilled(weights, DOUBLE) + (weights.slots + 2 * symbols) * DOUBLE;
    let set_params = tuning + values + 5 * FRAME;
    // A loop may hold a copy of a matrix that is small enough to be unrolled.
    let is_unrolled = filter.shape == Shape::Dense && columns <= 32;
    let copied = if is_unrolled { columns * columns * real } else { 0 };
    let [new, set_params, step, process] =
        [set_params + 2 * own + FRAME, set_params, step + 2 * FRAME, step + copied + 2 * FRAME]
            .map(|bytes| bytes.next_multiple_of(64));
    format!(
        " For a Filter, itself of {own} bytes: Filter::new {new}, Filter::set_params {set_params}, \
         Filter::step {step}, Filter::process {process}."
    )
}
